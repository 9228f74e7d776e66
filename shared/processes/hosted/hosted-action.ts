import { untilAborted } from '../../abortable.js';
import { failureOf, GenericError } from '../../protocol/errors.js';
import type { Task } from '../../protocol/task.js';
import { childEnvironment } from '../environment.js';
import type { ExportFacts } from '../messages.js';
import { Pool } from '../pool.js';
import { renderInPool } from '../render-in-pool.js';
import { Secrets } from '../secrets.js';
import { notAWorker, type Worker } from '../worker.js';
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
    secrets: new Secrets(action.secrets),
    env: {
      ...childEnvironment(service),
      __OW_ACTION_NAME: `/renditor/${action.packageName}/${action.name}`,
      __OW_NAMESPACE: 'renditor',
      ...added,
    },
  });
}

/** A step's `message` is shown in the workflow's history in place of its log, so it is masked like one. */
function withMaskedMessage(output: unknown, secrets: Secrets): unknown {
  const { message } = Object(output) as { message?: unknown };
  if (typeof message !== 'string') return output;
  return { ...(output as object), message: secrets.mask(message.slice(0, 2 * maxLogLength), maxLogLength) };
}

/** An action in warm processes of its own. The first starts when it is first needed. */
export function hostAction(action: Action, processes: number, environment: NodeJS.ProcessEnv): HostedAction {
  const { name, entry, inputs, timeoutMs, formatSwap } = action;
  const pool = poolFor(action, processes, environment);
  const local = { pool, entry, timeoutMs, settings: () => ({ threads: 1, inputs, formatSwap }) };

  const secrets = new Secrets(action.secrets);

  /** Many tasks wait for this, so no one task's signal ends it. */
  let facts: Promise<ExportFacts> | undefined;
  async function readFacts(): Promise<ExportFacts> {
    const listener = { signal: new AbortController().signal };
    try {
      const read = await pool.use(entry, listener, (process) => process.ask({ type: 'load', entry }, listener));
      return read as ExportFacts;
    } catch (error) {
      setTimeout(() => (facts = undefined), loadFailureKeptMs).unref();
      throw new GenericError(`The worker ${name} could not be loaded: ${failureOf(error).errorMessage}`);
    }
  }
  const loadedFacts = (signal: AbortSignal) => untilAborted((facts ??= readFacts()), signal);

  return {
    action,
    async asWorker(signal) {
      const { options, wrapsWorker } = await loadedFacts(signal);
      // A plain function is meant for workflows, and must not run with a client's request as its input.
      if (!options && !wrapsWorker && !action.wrapsWorker) throw notAWorker();
      return {
        name,
        kind: 'hosted',
        needsDownload: !options?.disableSourceDownload,
        render: (task, listener) => renderInPool(local, withoutOtherTargets(task), listener),
      };
    },
    async invoke(input, signal) {
      let log = '';
      const listener = { signal, timeoutMs, log: (text: string) => (log = (log + text).slice(-maxLogLength)) };
      try {
        if ((await loadedFacts(signal)).options)
          throw new Error(`${name} makes renditions, and cannot be called as a function`);
        const output = await pool.use(entry, listener, (process) =>
          process.ask({ type: 'invoke', entry, arguments: [input, inputs] }, listener),
        );
        return { output: withMaskedMessage(output ?? null, secrets), log };
      } catch (error) {
        signal.throwIfAborted();
        throw new InvocationFailure(error, log);
      }
    },
    drain: () => pool.drain(),
    close: () => pool.close(),
  };
}
