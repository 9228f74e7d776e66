import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Runs a task now and then after each interval, never twice at once, until the signal aborts. A failure is passed to
 * `onError` and does not stop the loop. Resolves once the last run has ended.
 */
export async function every(
  intervalMs: number,
  task: () => Promise<void>,
  onError: (error: unknown) => void,
  signal: AbortSignal,
): Promise<void> {
  while (!signal.aborted) {
    await task().catch((error: unknown) => {
      if (!signal.aborted) onError(error);
    });
    await sleep(intervalMs, undefined, { signal }).catch(() => undefined);
  }
}
