import { type Kysely, sql } from 'kysely';
import { largePayloadBytes, throttleLargePayload } from '../../large-payloads.js';
import type { Outcome, RenditionEvent } from '../../protocol/events.js';
import { requestWithUsualCase } from '../../protocol/instruction-case.js';
import { type ProcessRequest, sourceOf } from '../../protocol/request.js';
import { quoteLongNumbers } from '../../text/long-numbers.js';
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

/** Both databases know this without reading the text. */
export const requestBytes = sql<number>`octet_length(body)`;

const selectRequest = prepared((db, { jobId, maxBytes }: { jobId: string; maxBytes: number }) =>
  db
    .selectFrom('job_requests')
    .select([
      requestBytes.as('bytes'),
      sql<string | null>`case when ${requestBytes} <= ${maxBytes} then body end`.as('body'),
    ])
    .where('job_id', '=', jobId),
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

/** A request's JSON as the runner and its workers see it. */
export const parseRequest = (body: string): ProcessRequest =>
  requestWithUsualCase(JSON.parse(quoteLongNumbers(body)) as ProcessRequest);

/** Large requests with the same `throttleKey` are read one at a time, so do not call this inside a transaction. */
export async function loadRequest(
  db: Kysely<Tables>,
  jobId: string,
  throttleKey: string,
  parse: (body: string) => unknown = parseRequest,
): Promise<Pick<Job, 'request' | 'requestBytes'>> {
  let [row] = await selectRequest(db, { jobId, maxBytes: largePayloadBytes });
  if (row?.body === null) {
    await throttleLargePayload(throttleKey, row.bytes);
    [row] = await selectRequest(db, { jobId, maxBytes: row.bytes });
  }
  if (!row?.body) throw new JobExpiredError();
  return { request: parse(row.body) as ProcessRequest, requestBytes: row.bytes };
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
