import type { Notifier } from '../store/notifier.js';

export interface Entry<Event> {
  position: number;
  event: Event;
}

export interface Batch<Event> {
  entries: Entry<Event>[];
  /** The last position looked at. It lies past the last entry when a filter dropped events. */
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
  /** The position after which the events of that time and later lie. */
  seek(time: number, bounds: Bounds): Promise<number>;
  /** Called only when there is an event after `after`. Undefined when that event has just expired. */
  read(after: number, limit: number): Promise<Batch<Event> | undefined>;
}
