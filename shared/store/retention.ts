import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Database } from './database.js';
import type { WriteLedger } from './ledger.js';
import type { Tables } from './tables.js';

/** Small enough that no request waits long behind one step. */
const jobsPerStep = 200;

/** Expires the events of before that time, then removes the jobs that ended before it. */
export async function expireBefore(
  database: Database,
  write: WriteLedger,
  time: number,
  signal: AbortSignal,
): Promise<void> {
  const db = database.tables<Tables>();

  // Readers are cut off first, so none of them meets a hole and takes it for the end.
  const journals = await db
    .selectFrom('journals')
    .selectAll()
    .whereRef('expired_position', '<', 'last_position')
    .execute();
  for (const { client_id, expired_position } of journals) {
    const newestOld = await db
      .selectFrom('events')
      .select('position')
      .where('client_id', '=', client_id)
      .where('date', '<', time)
      .orderBy('date', 'desc')
      .orderBy('position', 'desc')
      .limit(1)
      .executeTakeFirst();
    if (!newestOld || newestOld.position <= expired_position) continue;
    await write(client_id, ({ journal }) => {
      journal.expired_position = Math.max(journal.expired_position, newestOld.position);
      return Promise.resolve();
    });
  }

  // Events go only with their job: while it is unfinished, they are the record of what it need not do again.
  while (!signal.aborted) {
    const old = await db
      .selectFrom('jobs')
      .select('id')
      .where('finished_at', '<', time)
      .orderBy('finished_at')
      .limit(jobsPerStep)
      .execute();
    if (!old.length) break;
    const ids = old.map(({ id }) => id);
    await db.transaction().execute(async (step) => {
      await step.deleteFrom('jobs').where('id', 'in', ids).execute();
      await step.deleteFrom('job_requests').where('job_id', 'in', ids).execute();
      await step.deleteFrom('events').where('job_id', 'in', ids).execute();
    });
    await nextTurn();
  }
  await db
    .deleteFrom('job_minutes')
    .where('minute', '<', Math.floor(Date.now() / 60_000) - 24 * 60)
    .execute();
}
