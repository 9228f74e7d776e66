import { basename } from 'node:path';
import { defaultLimits } from '../../shared/protocol/limits.js';
import type { RenditionRequest, SourceRequest } from '../../shared/protocol/request.js';
import { activate } from '../../workers/sdk/activate.js';
import type { Settings } from '../../workers/sdk/activation.js';
import type { RenditionFile, RenditionResult, Task } from '../../shared/protocol/task.js';
import type { Main } from '../../workers/sdk/types.js';
import { scratch } from './scratch.js';

export interface RunOptions extends Partial<Settings> {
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

/** Runs a worker in this process, as a built-in unless told otherwise. The results are in the renditions' order. */
export async function runWorker(
  main: Main,
  path: string | undefined,
  renditions: RenditionRequest[],
  options: RunOptions = {},
): Promise<RenditionResult[]> {
  const results: RenditionResult[] = [];
  await activate(main, {
    builtIn: true,
    threads: 1,
    signal: new AbortController().signal,
    ...options,
    task: taskFor(path, renditions, options),
    onResult: (result) => (results[result.index] = result),
  });
  return results;
}

/** The file of a result that must have succeeded. */
export function fileOf(result: RenditionResult): RenditionFile {
  if (!result.ok) throw new Error(`${result.errorReason}: ${result.errorMessage}`);
  if (!result.file) throw new Error('The rendition has no file');
  return result.file;
}
