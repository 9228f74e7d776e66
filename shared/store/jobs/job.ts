import { type Kysely, sql } from 'kysely';
import type { Outcome, RenditionEvent } from '../../protocol/events.js';
import { type ProcessRequest, sourceOf } from '../../protocol/request.js';
import { prepared } from '../prepared.js';
import type { Tables } from '../tables.js';

/** An accepted request. */
export interface Job {
  id: string;
  clientId: string;
  requestId: string;
  request: ProcessRequest;
  /** The approximate size of the stored request. */
  requestBytes: number;
}

// These are SQL literals, because the planner uses a partial index only when it can see the value.
export const isQueued = sql<boolean>`state = 'queued'`;
export const isRunning = sql<boolean>`state = 'running'`;

const selectRequest = prepared((db, { jobId }: { jobId: string }) =>
  db.selectFrom('job_requests').select('body').where('job_id', '=', jobId),
);

/** Retention deleted a job between two reads of it. */
export class JobExpiredError extends Error {
  override name = 'JobExpiredError';
  /** The HTTP status, which the app's error handler reads. */
  readonly status = 404;

  constructor() {
    super('The job has expired');
  }
}

export async function loadRequest(db: Kysely<Tables>, jobId: string): Promise<Pick<Job, 'request' | 'requestBytes'>> {
  const [{ body } = {}] = await selectRequest(db, { jobId });
  if (body === undefined) throw new JobExpiredError();
  return { request: JSON.parse(body) as ProcessRequest, requestBytes: Buffer.byteLength(body) };
}

/** The indexes of the renditions that have no event yet. */
export async function pendingRenditions(db: Kysely<Tables>, job: Job): Promise<number[]> {
  const rows = await db.selectFrom('events').select('rendition_index').where('job_id', '=', job.id).execute();
  const reported = new Set(rows.map((row) => row.rendition_index));
  return [...job.request.renditions.keys()].filter((index) => !reported.has(index));
}

/** The one place that builds an event. */
export function eventOf(
  job: Pick<Job, 'requestId' | 'request'>,
  index: number,
  date: number,
  outcome: Outcome,
): RenditionEvent {
  const rendition = job.request.renditions[index] ?? {};
  return {
    ...outcome,
    date: new Date(date).toISOString(),
    requestId: job.requestId,
    source: sourceOf(job.request),
    userData: job.request.userData ?? rendition.userData,
    rendition,
  };
}
