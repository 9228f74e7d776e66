import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Runs a chore now and then again after each pause, never two at once, until the signal aborts. A failure is reported
 * and the chore goes on. Resolves once the last run has ended.
 */
export async function every(
  pauseMs: number,
  chore: () => Promise<void>,
  onError: (error: unknown) => void,
  signal: AbortSignal,
): Promise<void> {
  while (!signal.aborted) {
    await chore().catch((error: unknown) => {
      if (!signal.aborted) onError(error);
    });
    await sleep(pauseMs, undefined, { signal }).catch(() => undefined);
  }
}
