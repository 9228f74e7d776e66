import type { BlobsRequest, BlobsResponse, BlobUrls } from '../protocol/blobs.js';
import type { RenditionEvent } from '../protocol/events.js';
import type { JobDetail, JobList, JobListQuery, JobStats } from '../protocol/jobs.js';
import type { ProcessRequest, SourceRequest, Target } from '../protocol/request.js';
import type { Status } from '../protocol/status.js';
import type { Webhook } from '../protocol/webhook.js';
import { putBlob, putParts, type Sliceable } from './blobs.js';
import { type Abortable, Connection, type RequestOptions } from './connection.js';
import { RenditorError } from './errors.js';
import { answerWithinMs, follow, type FollowOptions, holdSeconds, type JournalEntry, readPage } from './follow.js';
import { openLocalFile } from './local-file.js';
import { pause, retrying, send, unread } from './send.js';

export interface SubmitOptions extends Abortable {
  requestId?: string;
  /** Made for you unless given. Give your own to make a repeat safe across restarts of your program too. */
  idempotencyKey?: string;
}

export interface UploadOptions extends Abortable {
  /** A file brings its own. */
  name?: string;
  /** Content of more bytes goes in parts, so that a broken connection costs one part. 256 MiB by default. */
  inPartsAbove?: number;
}

export interface UploadedSource extends SourceRequest {
  name?: string;
  size: number;
}

const mostInOnePiece = 256 * 1024 ** 2;

const jobPath = (requestId: string): string => `/jobs/${encodeURIComponent(requestId)}`;

// Not crypto.randomUUID, which browsers withhold from pages that are not served over https.
const randomKey = (): string =>
  Array.from(crypto.getRandomValues(new Uint32Array(4)), (part) => part.toString(36)).join('-');

/** The events as the journal has them. A job states its source and its userData once, for all of them. */
function eventsOf({ source, userData, renditions }: JobDetail): RenditionEvent[] {
  return renditions.flatMap(({ rendition, event }) => {
    const echo = Object.entries({ source, userData: userData ?? rendition.userData });
    return event ? [{ ...event, ...Object.fromEntries(echo.filter(([, value]) => value !== undefined)) }] : [];
  });
}

/** A client of the service, for Node and for browsers. */
export class RenditorClient extends Connection {
  /** Needed once before the first job, and safe to repeat. Gives the journal's URL. */
  async register({ signal }: Abortable = {}): Promise<string> {
    return (await this.call<{ journal: string }>('POST', '/register', { signal, repeatable: true })).journal;
  }

  async unregister({ signal }: Abortable = {}): Promise<void> {
    await this.call('POST', '/unregister', { signal });
  }

  /** Gives the request id once the job is stored. However often it has to try, the job is made once. */
  async submit(
    request: ProcessRequest,
    { requestId, idempotencyKey = randomKey(), signal }: SubmitOptions = {},
  ): Promise<string> {
    const headers = { 'idempotency-key': idempotencyKey, ...(requestId && { 'x-request-id': requestId }) };
    return (await this.call<{ requestId: string }>('POST', '/process', { json: request, headers, signal })).requestId;
  }

  /** One event for each rendition, in the request's order, once the job has ended. It may have ended long ago. */
  async results(requestId: string, { signal }: Abortable = {}): Promise<RenditionEvent[]> {
    let job = await this.job(requestId, { wait: holdSeconds, signal });
    while (!job.finishedAt) {
      // A service that is shutting down holds no answer.
      await pause(50, signal);
      // By its own id, since a later job may take the same request id.
      job = await this.job(job.id, { wait: holdSeconds, signal });
    }
    return eventsOf(job);
  }

  /** Submits a job and waits for its results. */
  async process(request: ProcessRequest, options: SubmitOptions = {}): Promise<RenditionEvent[]> {
    return this.results(await this.submit(request, options), options);
  }

  /** The journal, in order and without end. It registers first. */
  async *events(options: FollowOptions = {}): AsyncGenerator<JournalEntry<RenditionEvent>, void> {
    const path = await this.journalPath(options).catch((error: unknown) => {
      if (!options.signal?.aborted) throw error;
    });
    if (path) yield* follow<RenditionEvent>(this, path, options);
  }

  /** The journal's end. Passed as `since`, it gives every event of the jobs that are submitted from now on. */
  async position({ signal }: Abortable = {}): Promise<string> {
    const options = { query: { latest: true, limit: 1000, wait: 0 }, signal, timeoutMs: answerWithinMs() };
    return (await this.exchange('GET', await this.journalPath({ signal }), options, readPage)).next;
  }

  /** With `wait`, the answer is held for up to that many seconds, until the job ends. */
  job(requestId: string, { wait, signal }: Abortable & { wait?: number } = {}): Promise<JobDetail> {
    return this.call('GET', jobPath(requestId), { query: { wait }, signal, timeoutMs: answerWithinMs(wait) });
  }

  /** One page, newest first. */
  jobs({ signal, ...query }: Abortable & Partial<JobListQuery> = {}): Promise<JobList> {
    return this.call('GET', '/jobs', { query, signal });
  }

  cancel(requestId: string, { signal }: Abortable = {}): Promise<JobDetail> {
    return this.call('DELETE', jobPath(requestId), { signal, repeatable: true });
  }

  /** Submits a job's failed renditions as a new job, and gives its request id. */
  async retry(requestId: string, { signal }: Abortable = {}): Promise<string> {
    const headers = { 'idempotency-key': randomKey() };
    return (await this.call<{ requestId: string }>('POST', `${jobPath(requestId)}/retry`, { headers, signal }))
      .requestId;
  }

  stats({ minutes, signal }: Abortable & { minutes?: number } = {}): Promise<JobStats> {
    return this.call('GET', '/stats', { query: { minutes }, signal });
  }

  status({ signal }: Abortable = {}): Promise<Status> {
    return this.call('GET', '/status', { signal });
  }

  /** Signed URLs of temporary blobs: a `putUrl` to use as a target, and a `getUrl` to read it from. */
  async createBlobs(request: BlobsRequest = {}, { signal }: Abortable = {}): Promise<BlobUrls[]> {
    return (await this.call<BlobsResponse>('POST', '/blobs', { json: request, signal, repeatable: true })).blobs;
  }

  /** Joins the parts of a temporary blob. Only `size` reveals a missing last part. */
  async commit(
    id: string,
    { signal, ...json }: Abortable & { size?: number; contentType?: string } = {},
  ): Promise<void> {
    // Joining takes as long as the blob is large, so this has no time limit.
    await this.json('POST', `/blobs/${encodeURIComponent(id)}/commit`, { json, signal, repeatable: true });
  }

  /** Stores content as a temporary blob, and gives a source that names it. */
  upload(content: Blob, options: UploadOptions = {}): Promise<UploadedSource> {
    return this.store(content, { ...options, name: options.name ?? (content as { name?: string }).name });
  }

  /** As `upload`, for a file on disk, of any size. Node only. */
  async uploadFile(path: string, options: UploadOptions = {}): Promise<UploadedSource> {
    const content = await openLocalFile(path, options.inPartsAbove ?? mostInOnePiece);
    return this.store(content, { ...options, name: options.name ?? path.split(/[/\\]/).at(-1) });
  }

  /** Writes content to a pre-signed URL, or in parts to several. */
  put(target: Target, content: Blob, { signal }: Abortable = {}): Promise<void> {
    const patience = { retryForMs: this.retryForMs, signal };
    return typeof target === 'string' ? putBlob(target, content, patience) : putParts(target, content, patience);
  }

  /** Reads a pre-signed URL, or the `data` of an event that embeds its rendition. */
  download(url: string, { signal }: Abortable = {}): Promise<Response> {
    return retrying(() => send({ method: 'GET', url, signal }, unread), this.retryForMs, signal);
  }

  /** Has every later event sent to that URL. Only this answer shows the signing secret. */
  setWebhook(url: string, { signal }: Abortable = {}): Promise<Webhook & { secret: string }> {
    return this.call('PUT', '/webhook', { json: { url }, signal });
  }

  webhook({ signal }: Abortable = {}): Promise<Webhook> {
    return this.call('GET', '/webhook', { signal });
  }

  async removeWebhook({ signal }: Abortable = {}): Promise<void> {
    await this.call('DELETE', '/webhook', { signal });
  }

  private call<Answer>(method: string, path: string, options: RequestOptions): Promise<Answer> {
    return this.json(method, path, { timeoutMs: answerWithinMs(), ...options });
  }

  private async store(
    content: Sliceable,
    { name, inPartsAbove = mostInOnePiece, signal }: UploadOptions,
  ): Promise<UploadedSource> {
    const { size, type } = content;
    const whole = content instanceof Blob && size <= inPartsAbove ? content : undefined;
    const wanted = { name: name?.slice(-255), size: whole ? undefined : size };
    const [{ id, getUrl, putUrl, parts }] = (await this.createBlobs({ blobs: [wanted] }, { signal })) as [BlobUrls];
    if (whole) await this.put(putUrl, whole, { signal });
    else {
      if (!parts) throw new RenditorError('The service gave no URLs for the parts');
      await putParts(parts, content, { retryForMs: this.retryForMs, signal });
      await this.commit(id, { size, contentType: type || undefined, signal });
    }
    return { url: getUrl, name, size };
  }

  /** Under this client's own url, which may differ from the public one. */
  private async journalPath({ signal }: Abortable): Promise<string> {
    const journal = await this.register({ signal });
    return journal.slice(journal.lastIndexOf('/events/organizations/'));
  }
}
