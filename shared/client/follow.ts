import type { Abortable, Connection, RequestOptions } from './connection.js';
import { RenditorError } from './errors.js';
import { backoffMs, isRetryable, pause, readJson } from './send.js';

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
  /** Called for each failed poll that will be retried. */
  onRetry?: (error: unknown) => void;
  /** Called after each successful poll, with or without events. */
  onPoll?: () => void;
}

/** Many proxies time out after 30 seconds, so a long poll is shorter. */
export const longPollSeconds = 25;

/** A timeout for requests to the service, which detects a connection that has died silently. */
export const responseTimeoutMs = (waitSeconds = 0): number => (waitSeconds + 30) * 1000;

export async function readPage<Event>(response: Response): Promise<{ entries: JournalEntry<Event>[]; next: string }> {
  const entries = response.status === 204 ? [] : (await readJson<{ events: JournalEntry<Event>[] }>(response)).events;
  const next = /[?&]since=([^&>]+)/.exec(response.headers.get('link') ?? '')?.[1];
  if (next === undefined) throw new RenditorError('The journal answered with no next link', response.status);
  return { entries, next };
}

/** Yields a journal's events in order, retrying through outages, until the signal aborts or the caller stops. */
export async function* follow<Event>(
  connection: Connection,
  path: string,
  options: FollowOptions = {},
): AsyncGenerator<JournalEntry<Event>, void> {
  const { since, latest, seek, signal } = options;
  // A saved position wins, so that `{ since: saved, latest: true }` suits a first run and every later one.
  let start: RequestOptions['query'] = since === undefined ? { latest, seek } : { since };
  // The first poll does not wait. It fixes the position, which a broken long poll would lose.
  let wait = 0;
  for (let failures = 0; !signal?.aborted;) {
    const query: RequestOptions['query'] = { ...options.query, ...start, wait };
    let page;
    try {
      page = await connection.exchange(
        'GET',
        path,
        { query, signal, repeatable: false, timeoutMs: responseTimeoutMs(wait) },
        readPage<Event>,
      );
    } catch (error) {
      if (signal?.aborted) return;
      if (!isRetryable(error)) throw error;
      options.onRetry?.(error);
      // The next poll does not wait either, so that the end of an outage is noticed at once.
      wait = 0;
      await pause(backoffMs(failures++, error), signal).catch(() => undefined);
      continue;
    }
    [start, wait, failures] = [{ since: page.next }, longPollSeconds, 0];
    options.onPoll?.();
    for (const entry of page.entries) {
      if (signal?.aborted) return;
      yield entry;
    }
  }
}
