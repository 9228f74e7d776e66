import type { Failure } from './errors.js';
import type { Limits } from './limits.js';
import type { RenditionRequest, SourceRequest } from './request.js';
import type { OutboundPolicy } from '../transfer/types.js';

/** What the runner asks of one worker: some renditions of one job. Plain data, as it crosses to another process. */
export interface Task {
  jobId: string;
  requestId: string;
  client: { clientId: string; orgId: string };
  /** An empty folder for this task alone. The runner removes it. */
  directory: string;
  source?: TaskSource;
  /** `index` is the rendition's place in the request. */
  renditions: { index: number; instructions: RenditionRequest }[];
  /** All of the job's renditions, also those finished earlier, so that a second run can make the same bytes. */
  requested: RenditionRequest[];
  userData?: unknown;
  /** When the job's time is up, in epoch milliseconds. */
  deadline: number;
  limits: Pick<Limits, 'sourceBytes' | 'pixels' | 'zipEntries'>;
  outbound: OutboundPolicy;
}

export interface TaskSource {
  request: SourceRequest;
  /** The downloaded file, which the job's other tasks read too. Absent when the worker needs no download. */
  file?: { path: string; contentType?: string; fileName?: string };
}

export interface RenditionFile {
  path: string;
  contentType: string;
  charset?: string;
  width?: number;
  height?: number;
}

/** `upload` is false when the worker delivered the rendition itself; only then may `file` be absent. */
export type RenditionResult =
  { index: number; ok: true; file?: RenditionFile; upload: boolean } | ({ index: number; ok: false } & Failure);

/** The worker's process died. The renditions that it had not answered may be tried again. */
export class WorkerCrash extends Error {
  override name = 'WorkerCrash';
}

export interface WorkerInfo {
  name: string;
  kind: 'built-in' | 'hosted' | 'remote';
}

export interface RunnableWorker extends WorkerInfo {
  /** False when the worker fetches the source itself, or needs none. */
  needsDownload: boolean;
  /**
   * Yields one result for each rendition as it is ready, or throws: `WorkerCrash`, the signal's reason, or an error
   * that fails every rendition not yet answered. An abort stops the worker's process.
   */
  render(task: Task, log: (text: string) => void, signal: AbortSignal): AsyncIterable<RenditionResult>;
}

/** All the workers that a runner can reach. */
export interface Workers {
  /** The worker for a rendition. Renditions whose workers share a name form one task. Rejects when there is none. */
  select(rendition: RenditionRequest, signal: AbortSignal): Promise<RunnableWorker>;
  close(): Promise<void>;
}
