import type { BlobsRequest, BlobsResponse, BlobUrls } from '../protocol/blobs.js';
import type { RenditionEvent } from '../protocol/events.js';
import type { JobDetail, JobList, JobListQuery, JobStats } from '../protocol/jobs.js';
import type { ProcessRequest } from '../protocol/request.js';
import type { Status } from '../protocol/status.js';
import { type Abortable, Connection } from './connection.js';
import { refusalOf } from './errors.js';
import { follow, type FollowOptions, type JournalEntry } from './follow.js';
import { send } from './send.js';

export interface SubmitOptions extends Abortable {
  requestId?: string;
  /** Made for you unless given. Give your own to make a repeat safe across restarts of your program too. */
  idempotencyKey?: string;
}

const jobPath = (requestId: string): string => `/jobs/${encodeURIComponent(requestId)}`;

// Not crypto.randomUUID, which browsers withhold from pages that are not served over https.
const randomKey = (): string =>
  Array.from(crypto.getRandomValues(new Uint32Array(4)), (part) => part.toString(36)).join('-');

/** A client of the service, for Node and for browsers. */
export class RenditorClient extends Connection {
  /** Needed once before the first job, and safe to repeat. Gives the journal's URL. */
  async register({ signal }: Abortable = {}): Promise<string> {
    return (await this.json<{ journal: string }>('POST', '/register', { signal, repeatable: true })).journal;
  }

  async unregister({ signal }: Abortable = {}): Promise<void> {
    await this.json('POST', '/unregister', { signal });
  }

  /** Gives the request id once the job is stored. However often it has to try, the job is made once. */
  async submit(
    request: ProcessRequest,
    { requestId, idempotencyKey = randomKey(), signal }: SubmitOptions = {},
  ): Promise<string> {
    const headers = { 'idempotency-key': idempotencyKey, ...(requestId && { 'x-request-id': requestId }) };
    return (await this.json<{ requestId: string }>('POST', '/process', { json: request, headers, signal })).requestId;
  }

  /** One event for each rendition, in the request's order, once the job has ended. It may have ended long ago. */
  async results(requestId: string, { signal }: Abortable = {}): Promise<RenditionEvent[]> {
    for (;;) {
      const { finishedAt, source, userData, renditions } = await this.job(requestId, { wait: 25, signal });
      if (!finishedAt) continue;
      return renditions.flatMap(({ rendition, event }) => {
        const echo = { source, userData: userData ?? rendition.userData };
        return event
          ? [{ ...event, ...Object.fromEntries(Object.entries(echo).filter(([, value]) => value !== undefined)) }]
          : [];
      });
    }
  }

  /** Submits a job and waits for its results. */
  async process(request: ProcessRequest, options: SubmitOptions = {}): Promise<RenditionEvent[]> {
    return this.results(await this.submit(request, options), options);
  }

  /** The journal, in order and without end. It registers first. */
  async *events(options: FollowOptions = {}): AsyncGenerator<JournalEntry<RenditionEvent>, void> {
    const journal = await this.register(options);
    // Under this client's own url, which may differ from the public one.
    yield* follow<RenditionEvent>(this, journal.slice(journal.lastIndexOf('/events/organizations/')), options);
  }

  /** With `wait`, the answer is held for up to that many seconds, until the job ends. */
  job(requestId: string, { wait, signal }: Abortable & { wait?: number } = {}): Promise<JobDetail> {
    return this.json('GET', jobPath(requestId), { query: { wait }, signal });
  }

  /** One page, newest first. */
  jobs({ signal, ...query }: Abortable & Partial<JobListQuery> = {}): Promise<JobList> {
    return this.json('GET', '/jobs', { query, signal });
  }

  cancel(requestId: string, { signal }: Abortable = {}): Promise<JobDetail> {
    return this.json('DELETE', jobPath(requestId), { signal, repeatable: true });
  }

  /** Submits a job's failed renditions as a new job, and gives its request id. */
  async retry(requestId: string, { signal }: Abortable = {}): Promise<string> {
    const headers = { 'idempotency-key': randomKey() };
    return (await this.json<{ requestId: string }>('POST', `${jobPath(requestId)}/retry`, { headers, signal }))
      .requestId;
  }

  stats({ minutes, signal }: Abortable & { minutes?: number } = {}): Promise<JobStats> {
    return this.json('GET', '/stats', { query: { minutes }, signal });
  }

  status({ signal }: Abortable = {}): Promise<Status> {
    return this.json('GET', '/status', { signal });
  }

  /** Signed URLs of temporary blobs: a `putUrl` to use as a target, and a `getUrl` to read it from. */
  async createBlobs(request: BlobsRequest = {}, { signal }: Abortable = {}): Promise<BlobUrls[]> {
    return (await this.json<BlobsResponse>('POST', '/blobs', { json: request, signal, repeatable: true })).blobs;
  }

  /** Stores content as a temporary blob, and gives a source that names it. A `File` brings its own name. */
  async upload(
    content: Blob,
    { name, signal }: Abortable & { name?: string } = {},
  ): Promise<{ url: string; name?: string; size: number }> {
    const fileName = name ?? (content as { name?: string }).name;
    const [blob] = (await this.createBlobs({ blobs: [{ name: fileName?.slice(-255) }] }, { signal })) as [BlobUrls];
    await this.put(blob.putUrl, content, { signal });
    return { url: blob.getUrl, name: fileName, size: content.size };
  }

  /** Writes content to a pre-signed URL. */
  async put(url: string, content: Blob, { signal }: Abortable = {}): Promise<void> {
    const query = new URL(url).searchParams;
    const headers = {
      'content-type': content.type || 'application/octet-stream',
      // Azure asks for this on a whole blob, and S3 would refuse a header that was not signed.
      ...(query.has('sv') && !query.has('comp') && { 'x-ms-blob-type': 'BlockBlob' }),
    };
    // Following redirects would make fetch keep a copy of all that it has sent.
    const response = await send(
      url,
      { method: 'PUT', body: content, headers, signal, redirect: 'error' },
      this.retryForMs,
    );
    if (!response.ok) throw await refusalOf('PUT', url, response);
    await response.body?.cancel();
  }

  /** Reads a pre-signed URL, or the `data` of an event that embeds its rendition. */
  async download(url: string, { signal }: Abortable = {}): Promise<Response> {
    const response = await send(url, { signal }, this.retryForMs);
    if (!response.ok) throw await refusalOf('GET', url, response);
    return response;
  }
}
