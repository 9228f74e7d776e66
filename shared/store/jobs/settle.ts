import { Reason } from '../../protocol/errors.js';
import type { Outcome } from '../../protocol/events.js';
import type { StageTimes } from '../../protocol/jobs.js';
import type { Ledger } from '../ledger.js';
import { prepared } from '../prepared.js';
import type { EventRow, JobRow } from '../tables.js';
import { type Job, pendingRenditions } from './job.js';
import type { ClaimedJob } from './leases.js';

export interface Progress {
  stages: StageTimes;
  log: string;
}

const countIfOwn = prepared(
  (db, { id, lease, created, failed }: { id: string; lease: string; created: number; failed: number }) =>
    db
      .updateTable('jobs')
      .set((eb) => ({ created: eb('created', '+', created), failed: eb('failed', '+', failed) }))
      .where('id', '=', id)
      .where('lease', '=', lease)
      .returning(['created', 'failed']),
);

const insertEvent = prepared((db, event: EventRow) => db.insertInto('events').values(event));

type Ending = Pick<JobRow, 'id' | 'state' | 'failed' | 'stages' | 'log'>;

const endJob = prepared((db, { id, ...ending }: Ending & { finished_at: number }) =>
  db
    .updateTable('jobs')
    .set({ ...ending, lease: null, lease_until: null })
    .where('id', '=', id),
);

/** Writes one rendition's event. False when the job is no longer this claim's, so that the outcome does not count. */
export async function record(
  ledger: Ledger,
  job: ClaimedJob,
  index: number,
  outcome: Outcome,
  progress: Progress,
): Promise<boolean> {
  const created = Number(outcome.type === 'rendition_created');
  // The update is the ownership check, and its row lock keeps the job ours until the commit.
  const [counts] = await countIfOwn(ledger.db, { id: job.id, lease: job.lease, created, failed: 1 - created });
  if (!counts) return false;
  await appendEvent(ledger, job, index, outcome);
  if (counts.created + counts.failed === job.request.renditions.length) {
    const { failed } = counts;
    const state = failed ? 'failed' : 'succeeded';
    await finish(ledger, { id: job.id, state, failed, stages: JSON.stringify(progress.stages), log: progress.log });
  }
  return true;
}

/** Fails every unfinished rendition. False when the job had already ended. */
export async function cancel(ledger: Ledger, job: Job): Promise<boolean> {
  const pending = await pendingRenditions(ledger.db, job);
  if (!pending.length) return false;
  const outcome = { errorReason: Reason.GenericError, errorMessage: 'The job was cancelled' };
  for (const index of pending) await appendEvent(ledger, job, index, { type: 'rendition_failed', ...outcome });
  const row = await ledger.db
    .selectFrom('jobs')
    .select(['id', 'failed', 'stages', 'log'])
    .where('id', '=', job.id)
    .executeTakeFirstOrThrow();
  await finish(ledger, { ...row, state: 'cancelled', failed: row.failed + pending.length });
  return true;
}

/** Unique on (job, rendition): a second event for one rendition fails the whole transaction. */
async function appendEvent({ db, journal }: Ledger, job: Job, index: number, outcome: Outcome): Promise<void> {
  const text = JSON.stringify(outcome);
  // Dates never fall along a journal, so that a time maps to one position.
  const date = (journal.last_date = Math.max(journal.last_date, Date.now()));
  await insertEvent(db, {
    client_id: job.clientId,
    position: ++journal.last_position,
    job_id: job.id,
    rendition_index: index,
    date,
    bytes: job.requestBytes + text.length,
    outcome: text,
  });
}

async function finish({ db, journal, tally }: Ledger, ending: Ending): Promise<void> {
  await endJob(db, { ...ending, finished_at: journal.last_date });
  journal.unfinished_jobs--;
  tally[ending.state === 'succeeded' ? 'succeeded' : 'failed']++;
}
