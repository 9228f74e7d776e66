import { untilAborted } from '../../abortable.js';
import { failureOf, GenericError } from '../../protocol/errors.js';
import type { Task } from '../../protocol/task.js';
import { childEnvironment } from '../environment.js';
import { Pool } from '../pool.js';
import { renderInPool } from '../render-in-pool.js';
import type { Worker } from '../worker.js';
import type { Action } from './project.js';

const idleMs = 5 * 60_000;
const maxLogLength = 64 * 1024;
/** A job selects its worker once for each rendition, and a broken one is not to be loaded for each. */
const loadFailureKeptMs = 1000;

export interface Invocation {
  output: unknown;
  log: string;
}

/** An invoked action threw, crashed or passed a limit. */
export class InvocationFailure extends Error {
  override name = 'InvocationFailure';

  constructor(
    cause: unknown,
    readonly log: string,
  ) {
    super(failureOf(cause).errorMessage, { cause });
  }
}

export interface HostedAction {
  action: Action;
  asWorker(signal: AbortSignal): Promise<Worker>;
  invoke(input: unknown, signal: AbortSignal): Promise<Invocation>;
  /** Lets the tasks that have begun end first. */
  drain(): Promise<void>;
  close(): Promise<void>;
}

/** A worker must not be able to write to the targets of the job's other renditions. */
const withoutOtherTargets = (task: Task): Task => ({
  ...task,
  requested: task.requested.map(({ target, url, ...rest }) => rest),
});

/** Processes for one action alone, so that no other code shares its memory, inputs or faults. */
export function poolFor(action: Action, size: number, service: NodeJS.ProcessEnv, added?: NodeJS.ProcessEnv): Pool {
  return new Pool({
    size,
    idleMs,
    cwd: action.root,
    memoryMb: action.memoryMb,
    env: {
      ...childEnvironment(service),
      __OW_ACTION_NAME: `/renditor/${action.packageName}/${action.name}`,
      __OW_NAMESPACE: 'renditor',
      ...added,
    },
  });
}

/** What the host needs of the options that were given to `worker()`. */
interface WorkerOptions {
  disableSourceDownload?: boolean;
}

/** An action in warm processes of its own. The first starts when it is first needed. */
export function hostAction(action: Action, processes: number, environment: NodeJS.ProcessEnv): HostedAction {
  const { name, entry, inputs, timeoutMs, formatSwap } = action;
  const pool = poolFor(action, processes, environment);
  const local = { pool, entry, timeoutMs, settings: () => ({ threads: 1, inputs, formatSwap }) };

  /** Undefined for an export that `worker()` did not make. Many tasks wait for it, so no one task's signal ends it. */
  let options: Promise<WorkerOptions | undefined> | undefined;
  async function readOptions(): Promise<WorkerOptions | undefined> {
    const listener = { signal: new AbortController().signal };
    try {
      const read = await pool.use(entry, listener, (process) => process.ask({ type: 'load', entry }, listener));
      return read as WorkerOptions | undefined;
    } catch (error) {
      setTimeout(() => (options = undefined), loadFailureKeptMs).unref();
      throw new GenericError(`The worker ${name} could not be loaded: ${failureOf(error).errorMessage}`);
    }
  }
  const loadedOptions = (signal: AbortSignal) => untilAborted((options ??= readOptions()), signal);

  return {
    action,
    asWorker: async (signal) => ({
      name,
      kind: 'hosted',
      needsDownload: !(await loadedOptions(signal))?.disableSourceDownload,
      render: (task, listener) => renderInPool(local, withoutOtherTargets(task), listener),
    }),
    async invoke(input, signal) {
      let log = '';
      const listener = { signal, timeoutMs, log: (text: string) => (log = (log + text).slice(-maxLogLength)) };
      try {
        if (await loadedOptions(signal))
          throw new Error(`${name} makes renditions, and cannot be called as a function`);
        const output = await pool.use(entry, listener, (process) =>
          process.ask({ type: 'invoke', entry, arguments: [input, inputs] }, listener),
        );
        return { output: output ?? null, log };
      } catch (error) {
        signal.throwIfAborted();
        throw new InvocationFailure(error, log);
      }
    },
    drain: () => pool.drain(),
    close: () => pool.close(),
  };
}
