import { GenericError } from '../../shared/protocol/errors.js';
import { type RenditionResult, type RunnableWorker, type Task, WorkerCrash } from '../../shared/protocol/task.js';

const mostCrashes = 3;

export interface Rendering {
  worker: RunnableWorker;
  renditions: Task['renditions'];
  /** Makes a task, with a fresh folder, for some of the renditions. */
  taskFor: (renditions: Task['renditions']) => Task;
  log: (text: string) => void;
  onRetry: () => Promise<void>;
}

/** Runs a worker until each rendition has its result, starting it again when its process dies. */
export async function* render(
  { worker, renditions, taskFor, log, onRetry }: Rendering,
  signal: AbortSignal,
): AsyncGenerator<RenditionResult> {
  let left = renditions;
  for (let crashes = 1; ; crashes++) {
    try {
      for await (const result of worker.render(taskFor(left), log, signal)) {
        if (!left.some(({ index }) => index === result.index)) continue;
        left = left.filter(({ index }) => index !== result.index);
        yield result;
      }
      if (left.length) throw new GenericError(`The worker ${worker.name} ended without a result`);
      return;
    } catch (error) {
      if (!left.length) return;
      if (!(error instanceof WorkerCrash) || signal.aborted) throw error;
      if (crashes === mostCrashes) throw new GenericError(`${error.message} (tried ${mostCrashes} times)`);
      // The first unanswered rendition is the likely cause, so the others get their turn before it.
      left = [...left.slice(1), ...left.slice(0, 1)];
      await onRetry();
    }
  }
}
