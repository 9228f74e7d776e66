import type { Abortable, Connection, RequestOptions } from './connection.js';
import { RenditorError } from './errors.js';
import { backoffMs, mayPass, pause, readJson } from './send.js';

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
  /** Further parameters for every poll, such as a journal's filters. */
  query?: RequestOptions['query'];
  /** Hears of each failure that the reader is riding out. */
  onRetry?: (error: unknown) => void;
  /** Hears of each poll that was answered, with or without events. */
  onPoll?: () => void;
}

/** Under the 30 seconds after which many proxies give up on an answer. */
export const holdSeconds = 25;

/** Past this, an answer from the service counts as lost, as when a connection has died in silence. */
export const answerWithinMs = (heldSeconds = 0): number => (heldSeconds + 30) * 1000;

export async function readPage<Event>(response: Response): Promise<{ entries: JournalEntry<Event>[]; next: string }> {
  const entries = response.status === 204 ? [] : (await readJson<{ events: JournalEntry<Event>[] }>(response)).events;
  const next = /[?&]since=([^&>]+)/.exec(response.headers.get('link') ?? '')?.[1];
  if (next === undefined) throw new RenditorError('The journal answered with no next link', response.status);
  return { entries, next };
}

/** Reads a journal in order and without end, through outages, until the signal aborts or the caller stops. */
export async function* follow<Event>(
  connection: Connection,
  path: string,
  options: FollowOptions = {},
): AsyncGenerator<JournalEntry<Event>, void> {
  const { since, latest, seek, signal } = options;
  // A saved position wins, so that `{ since: saved, latest: true }` suits a first run and every later one.
  let start: RequestOptions['query'] = since === undefined ? { latest, seek } : { since };
  // The first poll is not held: it only pins the position, which a broken held poll would lose.
  let wait = 0;
  for (let failures = 0; !signal?.aborted;) {
    const query: RequestOptions['query'] = { ...options.query, ...start, wait };
    let page;
    try {
      page = await connection.exchange(
        'GET',
        path,
        { query, signal, repeatable: false, timeoutMs: answerWithinMs(wait) },
        readPage<Event>,
      );
    } catch (error) {
      if (signal?.aborted) return;
      if (!mayPass(error)) throw error;
      options.onRetry?.(error);
      // Nor is the first after a failure, so that the end of an outage is noticed at once.
      wait = 0;
      await pause(backoffMs(failures++, error), signal).catch(() => undefined);
      continue;
    }
    [start, wait, failures] = [{ since: page.next }, holdSeconds, 0];
    options.onPoll?.();
    for (const entry of page.entries) {
      if (signal?.aborted) return;
      yield entry;
    }
  }
}
