import { TimeSlice } from '../time-slice.js';
import type { Database } from './database.js';
import { requestBytes } from './jobs/job.js';
import type { WriteJournal } from './journal-writer.js';
import type { Tables } from './tables.js';

/** Small batches keep a delete from blocking requests for long. */
const deleteBatchSize = 200;
const deleteBatchBytes = 32 * 1024 ** 2;
/** An event is this large when its rendition is embedded. */
const maxEventBytes = 44 * 1024;

/** Expires the events older than `time`, then deletes the jobs that ended before it. */
export async function expireBefore(
  database: Database,
  write: WriteJournal,
  time: number,
  signal: AbortSignal,
): Promise<void> {
  const db = database.tables<Tables>();

  // The expired position moves before any row is deleted, so that no reader mistakes a gap for the end.
  const journals = await db
    .selectFrom('journals')
    .selectAll()
    .whereRef('expired_position', '<', 'last_position')
    .execute();
  for (const { client_id, expired_position } of journals) {
    const lastExpired = await db
      .selectFrom('events')
      .select('position')
      .where('client_id', '=', client_id)
      .where('date', '<', time)
      .orderBy('date', 'desc')
      .orderBy('position', 'desc')
      .limit(1)
      .executeTakeFirst();
    if (!lastExpired || lastExpired.position <= expired_position) continue;
    await write(client_id, ({ journal }) => {
      journal.expired_position = Math.max(journal.expired_position, lastExpired.position);
      return Promise.resolve();
    });
  }

  // Events are deleted only with their job, because an unfinished job needs them to skip finished renditions.
  const slice = new TimeSlice();
  while (!signal.aborted) {
    const old = await db
      .selectFrom('jobs')
      .leftJoin('job_requests', 'job_id', 'id')
      .select(['id', 'renditions', requestBytes.as('bytes')])
      .where('finished_at', '<', time)
      .orderBy('finished_at')
      .limit(deleteBatchSize)
      .execute();
    if (!old.length) break;
    let total = 0;
    const ids = old
      .filter(
        ({ bytes, renditions }, index) =>
          (total += bytes + renditions * maxEventBytes) <= deleteBatchBytes || index === 0,
      )
      .map(({ id }) => id);
    await db.transaction().execute(async (transaction) => {
      await transaction.deleteFrom('jobs').where('id', 'in', ids).execute();
      await transaction.deleteFrom('job_requests').where('job_id', 'in', ids).execute();
      await transaction.deleteFrom('events').where('job_id', 'in', ids).execute();
    });
    await slice.pauseIfOver();
  }
  await db
    .deleteFrom('job_minutes')
    .where('minute', '<', Math.floor(Date.now() / 60_000) - 24 * 60)
    .execute();
}
