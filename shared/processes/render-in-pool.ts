import { join } from 'node:path';
import { failureOf } from '../protocol/errors.js';
import type { Settings } from '../../workers/sdk/activation.js';
import { WorkerCrash, type RenditionResult, type Task } from '../protocol/task.js';
import type { Entry, Progress, Thrown } from './messages.js';
import type { Pool } from './pool.js';
import { LimitExceeded } from './worker-process.js';

/** A worker on this machine. */
export interface LocalWorker {
  pool: Pool;
  entry: Entry;
  timeoutMs?: number;
  /** Asked when the task gets its process. */
  settings(): Settings;
}

export interface Observer {
  emit: (result: RenditionResult, thrown?: Thrown) => void;
  log: (text: string) => void;
  signal: AbortSignal;
}

/**
 * Runs a task to its end. When the process is lost during one rendition's callback, the others go on in a new process:
 * that one fails if it passed a limit, and is otherwise left unanswered, for the `WorkerCrash` at the end.
 */
export async function renderInPool(worker: LocalWorker, task: Task, { emit, log, signal }: Observer): Promise<void> {
  const { pool, entry, timeoutMs } = worker;
  const open = new Map(task.renditions.map((rendition) => [rendition.index, rendition]));
  let crash: WorkerCrash | undefined;

  for (let round = 0; open.size; round++) {
    let current: number | undefined;
    const onProgress = (progress: Progress): void => {
      if (progress.type === 'started') current = progress.index;
      else if (open.delete(progress.result.index)) emit(progress.result, progress.thrown);
    };
    const listener = { signal, log, timeoutMs, onProgress };
    try {
      await pool.use(entry, listener, (process) => {
        const rest: Task = {
          ...task,
          // Files of an earlier round may still be on their way out.
          directory: round ? join(task.directory, `round${round}`) : task.directory,
          renditions: [...open.values()],
          deadline: Math.min(task.deadline, Date.now() + (timeoutMs ?? Infinity)),
        };
        return process.ask({ type: 'render', entry, task: rest, settings: worker.settings() }, listener);
      });
      break;
    } catch (error) {
      const lost = error instanceof WorkerCrash || error instanceof LimitExceeded;
      if (signal.aborted || !lost || current === undefined || !open.delete(current)) throw error;
      if (error instanceof WorkerCrash) crash = error;
      else emit({ index: current, ok: false, ...failureOf(error) });
    }
  }
  if (crash) throw crash;
}
