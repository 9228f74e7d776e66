import { Reason } from '../../protocol/errors.js';
import type { Outcome } from '../../protocol/events.js';
import type { StageTimes } from '../../protocol/jobs.js';
import type { JournalTransaction } from '../journal-writer.js';
import { prepared } from '../prepared.js';
import type { EventRow, JobRow } from '../tables.js';
import { type Job, pendingRenditions } from './job.js';
import type { ClaimedJob } from './leases.js';

export interface Progress {
  stages: StageTimes;
  log: string;
}

const countIfLeaseHeld = prepared(
  (db, { id, lease, created, failed }: { id: string; lease: string; created: number; failed: number }) =>
    db
      .updateTable('jobs')
      .set((eb) => ({ created: eb('created', '+', created), failed: eb('failed', '+', failed) }))
      .where('id', '=', id)
      .where('lease', '=', lease)
      .returning(['created', 'failed']),
);

const insertEvent = prepared((db, event: EventRow) => db.insertInto('events').values(event));

type FinalState = Pick<JobRow, 'id' | 'state' | 'failed' | 'stages' | 'log'>;

const endJob = prepared((db, { id, ...finalState }: FinalState & { finished_at: number }) =>
  db
    .updateTable('jobs')
    .set({ ...finalState, lease: null, lease_until: null })
    .where('id', '=', id),
);

/** Writes one rendition's event. Returns false, and writes nothing, when the caller has lost the job's lease. */
export async function record(
  transaction: JournalTransaction,
  job: ClaimedJob,
  index: number,
  outcome: Outcome,
  progress: Progress,
): Promise<boolean> {
  const created = Number(outcome.type === 'rendition_created');
  // The update checks the lease, and its row lock keeps other runners from taking the job before the commit.
  const [counts] = await countIfLeaseHeld(transaction.db, {
    id: job.id,
    lease: job.lease,
    created,
    failed: 1 - created,
  });
  if (!counts) return false;
  await appendEvent(transaction, job, index, outcome);
  if (counts.created + counts.failed === job.request.renditions.length) {
    const { failed } = counts;
    const state = failed ? 'failed' : 'succeeded';
    await finish(transaction, {
      id: job.id,
      state,
      failed,
      stages: JSON.stringify(progress.stages),
      log: progress.log,
    });
  }
  return true;
}

/** Fails every unfinished rendition. Returns false when the job had already ended. */
export async function cancel(transaction: JournalTransaction, job: Job): Promise<boolean> {
  const pending = await pendingRenditions(transaction.db, job);
  if (!pending.length) return false;
  const outcome = { errorReason: Reason.GenericError, errorMessage: 'The job was cancelled' };
  for (const index of pending) await appendEvent(transaction, job, index, { type: 'rendition_failed', ...outcome });
  const row = await transaction.db
    .selectFrom('jobs')
    .select(['id', 'failed', 'stages', 'log'])
    .where('id', '=', job.id)
    .executeTakeFirstOrThrow();
  await finish(transaction, { ...row, state: 'cancelled', failed: row.failed + pending.length });
  return true;
}

/** Events are unique on (job, rendition), so a second event for a rendition fails the whole transaction. */
async function appendEvent(
  { db, journal }: JournalTransaction,
  job: Job,
  index: number,
  outcome: Outcome,
): Promise<void> {
  const text = JSON.stringify(outcome);
  // Dates never decrease within a journal, so that `seek` can map a time to one position.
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

async function finish({ db, journal, jobCounts }: JournalTransaction, finalState: FinalState): Promise<void> {
  await endJob(db, { ...finalState, finished_at: journal.last_date });
  journal.unfinished_jobs--;
  jobCounts[finalState.state === 'succeeded' ? 'succeeded' : 'failed']++;
}
