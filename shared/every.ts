import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Runs a task now and then again after each pause, never two at once, until the signal aborts. A failure is reported
 * and the task is still repeated. Resolves once the last run has ended.
 */
export async function every(
  pauseMs: number,
  task: () => Promise<void>,
  onError: (error: unknown) => void,
  signal: AbortSignal,
): Promise<void> {
  while (!signal.aborted) {
    await task().catch((error: unknown) => {
      if (!signal.aborted) onError(error);
    });
    await sleep(pauseMs, undefined, { signal }).catch(() => undefined);
  }
}
