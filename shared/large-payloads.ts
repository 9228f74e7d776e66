import { setImmediate } from 'node:timers/promises';
import PQueue from 'p-queue';
import { pauseAfter } from './time-slice.js';

/** Anything smaller takes a few milliseconds at most. */
export const largePayloadBytes = 256 * 1024;

/** One queue for each key that has work waiting. They belong to the process, as its event loop does. */
const queues = new Map<string, PQueue>();

/**
 * Await this before a step that cannot be sliced, such as parsing or serialising a large request. Steps with the same
 * key, usually a client's id, run one at a time with a pause after each, so that many of them never add up to one long
 * stall. Never call it inside a transaction.
 */
export async function throttleLargePayload(key: string, bytes: number): Promise<void> {
  if (bytes < largePayloadBytes) return;
  const queue = queues.get(key) ?? new PQueue({ concurrency: 1 }).on('idle', () => queues.delete(key));
  queues.set(key, queue);
  await new Promise<void>((start) => {
    void queue.add(async () => {
      // Starting in an iteration of its own separates the step from the caller's previous one.
      await setImmediate();
      const startedAt = performance.now();
      start();
      await setImmediate();
      await pauseAfter(performance.now() - startedAt);
    });
  });
}
