import type { Notifier } from './notifier.js';

export interface Entry<Event> {
  position: number;
  event: Event;
}

export interface Batch<Event> {
  entries: Entry<Event>[];
  /** The last position that was read. It is past the last entry when a filter dropped events. */
  through: number;
}

export interface Bounds {
  /** Events up to and including this position are gone. */
  expired: number;
  last: number;
}

/** One reader's view of an ordered journal, whose positions rise from 1 and become visible in order. */
export interface JournalSource<Event> {
  notifier: Notifier;
  topic: string;
  /** Undefined when there is no such journal. */
  bounds(): Promise<Bounds | undefined>;
  /** The position after which a reader that asks for `latest=true` begins. */
  latest(bounds: Bounds): Promise<number>;
  /** The position just before the first event at or after that time. */
  seek(time: number, bounds: Bounds): Promise<number>;
  /** Reads from `after + 1`, which the caller knows to exist. Returns undefined when that event has just expired. */
  read(after: number, limit: number): Promise<Batch<Event> | undefined>;
}
