/**
 * Hands out turns, first in, first out. A turn is only a key that says where to look for work: the database is the
 * truth, so a turn that is lost, repeated or finds nothing does no harm, as long as a sweep offers it again.
 */
export interface Queue {
  /** Adds a turn, unless this process already has one waiting for the same key. */
  offer(key: string): Promise<void>;
  /** Starts taking turns, at most `concurrency` at once. The handler must not reject. */
  consume(concurrency: number, handler: (key: string) => Promise<void>): void;
  /** Stops taking turns and waits for those under way. Offers still go out. */
  stopConsuming(): Promise<void>;
  /** Stops consuming, too. */
  close(): Promise<void>;
}

export type OpenQueue = (name: string) => Promise<Queue>;
