import { type Kysely, sql } from 'kysely';
import { HttpError } from '../../http/errors.js';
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
  /** About the size of the request as it is stored. */
  requestBytes: number;
}

// Written as literals: a partial index serves a query only if the planner can see the value.
export const isQueued = sql<boolean>`state = 'queued'`;
export const isRunning = sql<boolean>`state = 'running'`;

const selectRequest = prepared((db, { jobId }: { jobId: string }) =>
  db.selectFrom('job_requests').select('body').where('job_id', '=', jobId),
);

/** For a job that was found a moment ago. */
export const jobExpired = () => new HttpError(404, 'The job has expired');

export async function loadRequest(db: Kysely<Tables>, jobId: string): Promise<Pick<Job, 'request' | 'requestBytes'>> {
  const [{ body } = {}] = await selectRequest(db, { jobId });
  if (body === undefined) throw jobExpired();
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
