import { readFile } from 'node:fs/promises';
import { defaultLimits } from '../../shared/protocol/limits.js';
import type { RenditionRequest } from '../../shared/protocol/request.js';
import type { RenditionResult, Task } from '../../shared/protocol/task.js';
import { main } from '../../workers/image/index.js';
import { activate } from '../../workers/sdk/activate.js';

/** Makes one rendition with the image worker, in this process. A failure is thrown. */
export async function renderOurs(path: string, instructions: RenditionRequest, directory: string) {
  const task: Task = {
    jobId: 'job',
    requestId: 'request',
    client: { clientId: 'client', orgId: 'org' },
    directory,
    source: { request: { url: 'https://example.com/source', name: path }, file: { path } },
    renditions: [{ index: 0, instructions }],
    requested: [instructions],
    deadline: Infinity,
    limits: defaultLimits,
    outbound: { allowHosts: [], allowPrefixes: [] },
  };
  const results: RenditionResult[] = [];
  const signal = AbortSignal.timeout(120_000);
  await activate(main, { task, builtIn: true, threads: 1, signal, onResult: (result) => results.push(result) });
  const [result] = results;
  if (!result?.ok) throw new Error(`${result?.errorReason ?? 'No result'}: ${result?.errorMessage ?? ''}`);
  return { picture: await readFile(result.file?.path ?? ''), codes: (result.warnings ?? []).map(({ code }) => code) };
}
