import { type Lane, lanes } from '../protocol/lanes.js';
import type { OpenQueue, Queue } from './queue.js';

/** One queue for each lane. An entry names a client that has a job waiting there. */
export interface Dispatch {
  /** Never fails: the job is on disk, and the runners' sweep finds one that was stored but not queued. */
  offer(clientId: string, lane: Lane): void;
  consume(lane: Lane, concurrency: number, handler: (clientId: string) => Promise<void>): void;
  /** Stops taking entries and waits for those under way. */
  stopConsuming(): Promise<void>;
  close(): Promise<void>;
}

export async function openDispatch(openQueue: OpenQueue, onError: (error: unknown) => void): Promise<Dispatch> {
  const queues = new Map<Lane, Queue>();
  for (const lane of lanes) queues.set(lane, await openQueue(`jobs-${lane}`));
  async function onEach(step: (queue: Queue) => Promise<void>): Promise<void> {
    await Promise.all([...queues.values()].map(step));
  }
  return {
    offer: (clientId, lane) => void queues.get(lane)?.offer(clientId).catch(onError),
    consume: (lane, concurrency, handler) => queues.get(lane)?.consume(concurrency, handler),
    stopConsuming: () => onEach((queue) => queue.stopConsuming()),
    close: () => onEach((queue) => queue.close()),
  };
}
