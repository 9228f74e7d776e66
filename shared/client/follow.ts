import type { Abortable, Connection } from './connection.js';
import { RenditorError } from './errors.js';
import { backoffMs, mayPass, pause } from './send.js';

export interface JournalEntry<Event> {
  /** Keep it, and pass it as `since` to go on after this event. */
  position: string;
  event: Event;
}

export interface FollowOptions extends Abortable {
  /** Begin right after this position. With none of `since`, `latest` and `seek`, begin at the oldest event. */
  since?: string;
  latest?: boolean;
  /** Begin this long ago, as a negative ISO 8601 duration such as `-PT2H`. */
  seek?: string;
  /** Hears of each failure that the reader is riding out. */
  onRetry?: (error: unknown) => void;
}

const holdSeconds = 25;

/** Reads a journal in order and without end, through outages, until the signal aborts or the caller stops. */
export async function* follow<Event>(
  connection: Connection,
  path: string,
  options: FollowOptions,
): AsyncGenerator<JournalEntry<Event>, void> {
  const { since, latest, seek, signal } = options;
  // The first poll is not held: it only pins the position, which a broken held poll would lose.
  let query: Record<string, string | number | boolean | undefined> = { since, latest, seek, wait: 0 };
  for (let failures = 0; !signal?.aborted;) {
    let entries: JournalEntry<Event>[];
    try {
      const response = await connection.request('GET', path, { query, signal, repeatable: false });
      entries = response.status === 204 ? [] : ((await response.json()) as { events: JournalEntry<Event>[] }).events;
      const next = /[?&]since=([^&>]+)/.exec(response.headers.get('link') ?? '')?.[1];
      if (next === undefined) throw new RenditorError(`${path} answered with no next link`, response.status);
      query = { since: next, wait: holdSeconds };
      failures = 0;
    } catch (error) {
      if (signal?.aborted) return;
      if (error instanceof RenditorError && !mayPass(error.status)) throw error;
      options.onRetry?.(error);
      await pause(backoffMs(failures++), signal).catch(() => undefined);
      continue;
    }
    yield* entries;
  }
}
