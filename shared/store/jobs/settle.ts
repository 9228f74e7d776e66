import { Reason } from '../../protocol/errors.js';
import type { Outcome } from '../../protocol/events.js';
import type { JobState, StageTimes } from '../../protocol/jobs.js';
import type { Ledger } from '../ledger.js';
import type { JobRow } from '../tables.js';
import { type Job, pendingRenditions } from './job.js';
import type { ClaimedJob } from './leases.js';

export interface Progress {
  stages: StageTimes;
  log: string;
}

type Counts = Pick<JobRow, 'created' | 'failed'>;

/** Writes one rendition's event. False when the job is no longer this claim's, so that the outcome does not count. */
export async function record(
  ledger: Ledger,
  job: ClaimedJob,
  index: number,
  outcome: Outcome,
  progress: Progress,
): Promise<boolean> {
  const counter = outcome.type === 'rendition_created' ? 'created' : 'failed';
  // The update is the ownership check, and its row lock keeps the job ours until the commit.
  const counts = await ledger.db
    .updateTable('jobs')
    .set((eb) => ({ [counter]: eb(counter, '+', 1) }))
    .where('id', '=', job.id)
    .where('lease', '=', job.lease)
    .returning(['created', 'failed'])
    .executeTakeFirst();
  if (!counts) return false;
  await appendEvent(ledger, job, index, outcome);
  if (counts.created + counts.failed === job.request.renditions.length) {
    const { stages, log } = progress;
    await finish(ledger, job, counts.failed ? 'failed' : 'succeeded', { stages: JSON.stringify(stages), log });
  }
  return true;
}

/** Fails every unfinished rendition. False when the job had already ended. */
export async function cancel(ledger: Ledger, job: Job): Promise<boolean> {
  const pending = await pendingRenditions(ledger.db, job);
  if (!pending.length) return false;
  const outcome = { errorReason: Reason.GenericError, errorMessage: 'The job was cancelled' };
  for (const index of pending) await appendEvent(ledger, job, index, { type: 'rendition_failed', ...outcome });
  const { failed } = await ledger.db
    .selectFrom('jobs')
    .select('failed')
    .where('id', '=', job.id)
    .executeTakeFirstOrThrow();
  await finish(ledger, job, 'cancelled', { failed: failed + pending.length });
  return true;
}

/** Unique on (job, rendition): a second event for one rendition fails the whole transaction. */
async function appendEvent({ db, journal }: Ledger, job: Job, index: number, outcome: Outcome): Promise<void> {
  const text = JSON.stringify(outcome);
  // Dates never fall along a journal, so that a time maps to one position.
  const date = (journal.last_date = Math.max(journal.last_date, Date.now()));
  await db
    .insertInto('events')
    .values({
      client_id: job.clientId,
      position: ++journal.last_position,
      job_id: job.id,
      rendition_index: index,
      date,
      bytes: job.requestBytes + text.length,
      outcome: text,
    })
    .execute();
}

async function finish(
  { db, journal, tally }: Ledger,
  job: Job,
  state: JobState,
  changes: Partial<Counts & Pick<JobRow, 'stages' | 'log'>>,
): Promise<void> {
  await db
    .updateTable('jobs')
    .set({ ...changes, state, finished_at: journal.last_date, lease: null, lease_until: null })
    .where('id', '=', job.id)
    .execute();
  journal.unfinished_jobs--;
  tally[state === 'succeeded' ? 'succeeded' : 'failed']++;
}
