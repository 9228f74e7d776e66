import { join } from 'node:path';
import { SlowSource, WorkerCrash } from '../protocol/errors.js';
import type { Task, TaskRendition, TaskSettings } from '../protocol/task.js';
import type { Entry, Progress } from './messages.js';
import type { Pool } from './pool.js';
import { LimitExceeded } from './worker-process.js';
import type { RenderListener } from './worker.js';

/** A worker on this machine. */
export interface LocalWorker {
  pool: Pool;
  entry: Entry;
  timeoutMs?: number;
  /** Called when the task gets its process. */
  settings(): TaskSettings;
}

/**
 * Tries each rendition of a task once. When the process is lost during one rendition's callback, the others go on in a
 * new process. That one fails if it passed a limit. Otherwise it stays open, and `WorkerCrash` is thrown at the end.
 */
export async function renderInPool(
  worker: LocalWorker,
  task: Task,
  { open, log, signal }: RenderListener,
): Promise<void> {
  const { pool, entry, timeoutMs } = worker;
  let crash: WorkerCrash | undefined;

  for (let round = 0, renditions = task.renditions; renditions.length; round++) {
    let current: TaskRendition | undefined;
    const onProgress = (progress: Progress): void => {
      if (progress.type === 'started') current = renditions.find(({ index }) => index === progress.index);
      else if (renditions.some(({ index }) => index === progress.result.index))
        open.resolve(progress.result, progress.thrown);
    };
    const listener = { signal, log, timeoutMs, onProgress };
    try {
      const answer = await pool.use(entry, listener, (process) => {
        // Files of an earlier round may still be uploading.
        const directory = round ? join(task.directory, `round${round}`) : task.directory;
        const deadline = Math.min(task.deadline, Date.now() + (timeoutMs ?? Infinity));
        const rest = { ...task, directory, renditions, deadline };
        return process.ask({ type: 'render', entry, task: rest, settings: worker.settings() }, listener);
      });
      if (answer === 'slow-source') throw new SlowSource();
      break;
    } catch (error) {
      const processLost = error instanceof WorkerCrash || error instanceof LimitExceeded;
      renditions = open.among(renditions);
      if (signal.aborted || !processLost || !current || !renditions.includes(current)) throw error;
      if (error instanceof WorkerCrash) crash = error;
      else open.fail(error, [current]);
      renditions = renditions.filter((rendition) => rendition !== current);
    }
  }
  if (crash) throw crash;
}
