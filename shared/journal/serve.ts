import { once } from 'node:events';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import type { Request, Response } from 'express';
import { parseOrRefuse } from '../http/errors.js';
import { sendEcho, signalOf } from '../http/exchange.js';
import { journalQuerySchema, maxWaitSeconds } from '../protocol/journal.js';
import { type Cursor, openCursor, PositionExpiredError } from './cursor.js';
import type { Entry, JournalSource } from '../store/journal-source.js';
import { stringifyEcho } from '../text/long-numbers.js';

/** Adobe's client polls again at once after any error, some 500 times a second if nothing slows it. */
const errorDelayMs = 1000;

/** Adobe's client drops a job's events if they arrive before it has read the `/process` response. */
const latestDelayMs = 50;

const heartbeatMs = 15_000;

export interface OpenedJournal<Event> {
  source: JournalSource<Event>;
  /** The journal's path as the reader sees it, for the next link. */
  path: string;
}

const toWireEntry = <Event>({ position, event }: Entry<Event>) => ({ position: String(position), event });

/**
 * Serves one poll, or an event stream. `open` authorises the reader. A stream calls it again periodically, so that it
 * ends when its token expires.
 */
export async function serveJournal<Event>(
  request: Request,
  response: Response,
  open: () => Promise<OpenedJournal<Event>>,
): Promise<void> {
  const signal = signalOf(response);
  const streaming = request.headers.accept?.includes('text/event-stream') ?? false;
  try {
    const { source, path } = await open();
    const resumeAt = streaming ? request.get('last-event-id') : undefined;
    const query = parseOrRefuse(journalQuerySchema, resumeAt ? { since: resumeAt } : request.query);
    const cursor = await openCursor(source, query);
    response.set('Cache-Control', 'no-store');
    if (streaming) await stream(cursor, response, open, signal);
    else {
      const entries = await cursor.next(Math.min(query.wait ?? 0, maxWaitSeconds) * 1000, signal);
      if (entries.length && query.latest && query.wait === undefined) await sleep(latestDelayMs);
      sendPage(response.set('Link', `<${nextLink(path, request, cursor.position())}>; rel="next"`), entries);
    }
  } catch (error) {
    // A stream cannot report an error. It ends, and the reader gets the error when it reconnects.
    if (response.headersSent) return void response.end();
    await sleep(errorDelayMs, undefined, { signal }).catch(() => undefined);
    if (!(error instanceof PositionExpiredError)) throw error;
    response.status(error.status).type('text/plain').send(error.message);
  }
}

function sendPage<Event>(response: Response, entries: Entry<Event>[]): void {
  const events = entries.map(toWireEntry);
  const last = events.at(-1)?.position;
  if (last === undefined) response.status(204).set('Retry-After', '1').end();
  else sendEcho(response, { events, _page: { last, count: events.length } });
}

/** The URL of the next poll, which keeps `limit`, `wait` and any filters. */
function nextLink(path: string, request: Request, position: number): string {
  const next = new URLSearchParams({ since: String(position) });
  for (const [name, value] of new URL(request.url, 'http://journal').searchParams) {
    if (!['since', 'latest', 'seek'].includes(name)) next.append(name, value);
  }
  return `${path}?${next.toString()}`;
}

async function stream<Event>(
  cursor: Cursor<Event>,
  response: Response,
  authorise: () => Promise<unknown>,
  signal: AbortSignal,
): Promise<void> {
  response.status(200).set({ 'Content-Type': 'text/event-stream', 'X-Accel-Buffering': 'no' });
  // A message with an id and no data is not an event, but it tells a reconnecting reader where to resume.
  const positionMessage = (): string => `id: ${cursor.position()}\n\n`;
  response.write(`retry: 1000\n${positionMessage()}`);
  let authorisedAt = Date.now();
  while (!signal.aborted) {
    const entries = await cursor.next(heartbeatMs, signal);
    if (Date.now() - authorisedAt >= 1000) {
      await authorise();
      authorisedAt = Date.now();
    }
    const messages = entries.map((entry) => `id: ${entry.position}\ndata: ${stringifyEcho(toWireEntry(entry))}\n\n`);
    if (!response.write(messages.join('') || positionMessage())) await once(response, 'drain', { signal });
    // Neither SQLite nor a fast reader makes this loop wait, so a long backlog would hold the event loop.
    await setImmediate();
  }
  response.end();
}
