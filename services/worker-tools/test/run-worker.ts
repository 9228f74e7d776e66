import { cp } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { failureOf } from '../../../shared/protocol/errors.js';
import { defaultLimits } from '../../../shared/protocol/limits.js';
import { inputDirectory } from '../../../workers/sdk/source.js';
import type { RenditionResult, Task } from '../../../shared/protocol/task.js';
import type { Thrown } from '../../../shared/processes/messages.js';
import { poolFor } from '../../../shared/processes/hosted/hosted-action.js';
import type { Action } from '../../../shared/processes/hosted/project.js';
import { renderInPool } from '../../../shared/processes/render-in-pool.js';
import type { Sandbox } from '../../../shared/processes/sandbox/types.js';
import { LimitExceeded } from '../../../shared/processes/worker-process.js';
import { OpenRenditions, type RenderListener } from '../../../shared/processes/worker.js';
import type { TestCase } from './find-cases.js';
import { startMockServer } from './mock-server.js';

export interface CaseRun extends Pick<RenderListener, 'log' | 'signal'> {
  action: Action;
  /** An empty folder for this case. */
  directory: string;
  environment: NodeJS.ProcessEnv;
  sandbox?: Sandbox;
}

export interface Made {
  result: RenditionResult;
  /** Absent when the worker's code did not throw. */
  thrown?: Thrown;
}

function taskOf({ folder, source = '', instructions, mockFiles }: TestCase, directory: string): Task {
  return {
    jobId: 'test',
    requestId: basename(folder),
    client: { clientId: 'test', orgId: 'test' },
    directory,
    source: { request: { url: source }, file: { path: join(inputDirectory({ directory }), source) } },
    renditions: [{ index: 0, instructions }],
    requested: [instructions],
    deadline: Date.now() + defaultLimits.jobSeconds * 1000,
    limits: defaultLimits,
    outbound: { allowHosts: [...mockFiles.keys()], allowPrefixes: [] },
  };
}

/** Makes a case's one rendition, in a process of its own that is cut off from the network. */
export async function runWorker(testCase: TestCase, run: CaseRun): Promise<Made> {
  const { action, directory, environment, sandbox, log, signal } = run;
  await cp(testCase.folder, inputDirectory({ directory }), { recursive: true, dereference: true });
  const mocks = await startMockServer(testCase.mockFiles, directory, log);
  const variables = { ...mocks.environment, WORKER_TEST_MODE: 'true', DEBUG: environment.WORKER_DEBUG };
  const pool = poolFor(action, { processes: 1, environment, sandbox }, { variables, directory });
  // As in Adobe's tests, the manifest's inputs stay out: they hold the real credentials.
  const settings = () => ({ threads: 1, testMode: true, formatSwap: action.formatSwap });
  const worker = { pool, entry: action.entry, timeoutMs: action.timeoutMs, settings };
  try {
    let made: Made = { result: { index: 0, ok: false, ...failureOf('The worker gave no result') } };
    const task = taskOf(testCase, directory);
    // When the host fails a rendition for passing a limit, the worker's code has thrown nothing.
    const open = new OpenRenditions(task.renditions, (result, thrown) => {
      made = { result, thrown: thrown instanceof LimitExceeded ? undefined : (thrown as Thrown | undefined) };
    });
    await renderInPool(worker, task, { open, log, signal });
    return made;
  } finally {
    await pool.close();
    mocks.close();
  }
}
