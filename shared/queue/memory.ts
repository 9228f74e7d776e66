import PQueue from 'p-queue';
import type { Queue } from './queue.js';

/** The queue of a service that runs as one process. */
export function createMemoryQueue(): Queue {
  const turns = new PQueue({ autoStart: false });
  const waiting = new Set<string>();
  let take: ((key: string) => Promise<void>) | undefined;

  function stopConsuming(): Promise<void> {
    turns.pause();
    return turns.onPendingZero();
  }

  return {
    offer(key) {
      if (!waiting.has(key)) {
        waiting.add(key);
        void turns.add(async () => {
          waiting.delete(key);
          await take?.(key);
        });
      }
      return Promise.resolve();
    },
    consume(concurrency, handler) {
      take = handler;
      turns.concurrency = concurrency;
      turns.start();
    },
    stopConsuming,
    close: stopConsuming,
  };
}
