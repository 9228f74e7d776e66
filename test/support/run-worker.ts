import { randomUUID } from 'node:crypto';
import { basename, join } from 'node:path';
import { createDownloads } from '../../services/runner/downloads.js';
import { OpenRenditions } from '../../shared/processes/worker.js';
import { defaultLimits } from '../../shared/protocol/limits.js';
import type { RenditionRequest, SourceRequest } from '../../shared/protocol/request.js';
import { createTransfer } from '../../shared/transfer/index.js';
import { activate } from '../../workers/sdk/activate.js';
import type { RenditionFile, RenditionResult, Task, TaskSettings } from '../../shared/protocol/task.js';
import type { Main } from '../../workers/sdk/types.js';
import { scratch } from './scratch.js';

export interface RunOptions extends Partial<TaskSettings> {
  /** Fields of the request's source, such as `name` or `mimetype`. */
  source?: Partial<SourceRequest>;
  limits?: Partial<Task['limits']>;
  allowHosts?: string[];
  requested?: RenditionRequest[];
  signal?: AbortSignal;
}

/** A task on a local file, as the runner would make it. */
export function taskFor(path: string | undefined, renditions: RenditionRequest[], options: RunOptions = {}): Task {
  const url = `https://example.com/${encodeURIComponent(basename(path ?? ''))}`;
  return {
    jobId: 'job',
    requestId: 'request',
    client: { clientId: 'client', orgId: 'org' },
    directory: scratch(),
    source: path === undefined ? undefined : { request: { url, ...options.source }, file: { path } },
    renditions: renditions.map((instructions, index) => ({ index, instructions })),
    requested: options.requested ?? renditions,
    deadline: Date.now() + 600_000,
    limits: { ...defaultLimits, ...options.limits },
    outbound: { allowHosts: options.allowHosts ?? [], allowPrefixes: [] },
  };
}

/** Makes the downloads that the runner makes for a built-in worker, apart from the source. */
async function downloadsFor(task: Task, open: OpenRenditions, signal: AbortSignal) {
  const folder = scratch();
  const transfer = createTransfer({ policy: task.outbound });
  const newFile = () => join(folder, randomUUID());
  const downloads = createDownloads({ transfer, limits: task.limits, signal, newFile, timed: (_, work) => work() });
  const name = task.renditions[0]?.instructions.fmt === 'zip' ? 'archive' : 'image';
  const worker = { name, kind: 'built-in', needsDownload: false } as const;
  return (await downloads.forTask(worker, undefined, task.renditions, open).finally(() => transfer.close())).downloads;
}

/** Runs a worker in this process, as a built-in unless told otherwise. The results are in the renditions' order. */
export async function runWorker(
  main: Main,
  path: string | undefined,
  renditions: RenditionRequest[],
  options: RunOptions = {},
): Promise<RenditionResult[]> {
  const results: RenditionResult[] = [];
  const { builtIn = true, signal = new AbortController().signal } = options;
  const task = taskFor(path, renditions, options);
  const onResult = (result: RenditionResult) => (results[result.index] = result);
  const open = new OpenRenditions(task.renditions, onResult);
  if (builtIn) task.downloads = await downloadsFor(task, open, signal);
  await activate(main, {
    threads: 1,
    ...options,
    builtIn,
    signal,
    task: { ...task, renditions: open.among() },
    onResult,
  });
  return results;
}

/** The file of a result that must have succeeded. */
export function fileOf(result: RenditionResult): RenditionFile {
  if (!result.ok) throw new Error(`${result.errorReason}: ${result.errorMessage}`);
  if (!result.file) throw new Error('The rendition has no file');
  return result.file;
}
