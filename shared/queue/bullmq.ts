import { randomUUID } from 'node:crypto';
import { createPostgresBackend, type Job, Queue as BullQueue, Worker } from 'bullmq';
import { connectionSettings } from '../store/postgres-client.js';
import type { Queue } from './queue.js';

/**
 * An entry that was taken just as its runner or the database died blocks its key until BullMQ finds it stalled. An entry
 * that is repeated by mistake does no harm, so these short times make that happen soon.
 */
const quickRecovery = { lockDuration: 5000, stalledInterval: 2000, runRetryDelay: 500 };

/** The queue of a cluster: BullMQ, in the same PostgreSQL database as the state. */
export async function openBullQueue(
  name: string,
  databaseUrl: string,
  onError: (error: unknown) => void,
): Promise<Queue> {
  const connection = { ...connectionSettings(databaseUrl), max: 2 };
  const queue = new BullQueue(name, { connection: { ...connection, migrate: true } }, createPostgresBackend);
  queue.on('error', onError);
  await queue.waitUntilReady();

  const processId = randomUUID();
  const sending = new Map<string, { again: boolean }>();
  let stopConsuming: (() => Promise<void>) | undefined;
  let closed = false;

  return {
    async offer(key) {
      if (closed) return;
      // A burst of offers shares one insert, and one more after it for those that came too late to count on it.
      const underWay = sending.get(key);
      if (underWay) return void (underWay.again = true);
      const state = { again: true };
      sending.set(key, state);
      try {
        while (state.again) {
          state.again = false;
          const deduplication = { id: `${processId}-${key}` };
          await queue.add('turn', { key }, { deduplication, removeOnComplete: true, removeOnFail: true });
        }
      } finally {
        sending.delete(key);
      }
    },

    consume(concurrency, handler) {
      async function take(entry: Job<{ key: string }>): Promise<void> {
        // From here the entry no longer counts as waiting, so the same key can be queued again while it runs.
        await entry.removeDeduplicationKey();
        await handler(entry.data.key);
      }
      const worker = new Worker(name, take, { connection, concurrency, ...quickRecovery }, createPostgresBackend);
      worker.on('error', onError);
      stopConsuming = () => worker.close();
    },

    stopConsuming: async () => stopConsuming?.(),

    async close() {
      await stopConsuming?.();
      closed = true;
      await queue.close();
    },
  };
}
