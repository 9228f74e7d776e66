import { HttpError } from '../http/errors.js';
import type { JournalQuery } from '../protocol/journal.js';
import { watchFor } from '../store/notifier.js';
import type { Bounds, Entry, JournalSource } from '../store/journal-source.js';
import { TimeSlice } from '../time-slice.js';

const defaultLimit = 100;
const maxLimit = 1000;

export class PositionExpiredError extends HttpError {
  constructor(position: number) {
    super(
      410,
      `Position ${position} has expired. Read again with no "since" to begin at the oldest event that is kept.`,
    );
  }
}

export interface Cursor<Event> {
  /** Where the next read begins. */
  position(): number;
  /** Returns the next events, waiting up to `waitMs` for some. The list is empty when none came. */
  next(waitMs: number, signal: AbortSignal): Promise<Entry<Event>[]>;
}

export async function boundsOf(source: JournalSource<unknown>): Promise<Bounds> {
  const bounds = await source.bounds();
  if (!bounds) throw new HttpError(404, 'There is no such journal. Call /register first.');
  return bounds;
}

function startOf(source: JournalSource<unknown>, { since, seek, latest }: JournalQuery, bounds: Bounds) {
  if (since !== undefined) {
    if (since > bounds.last) throw new HttpError(400, `since: this journal has not reached position ${since}`);
    if (since < bounds.expired) throw new PositionExpiredError(since);
    return since;
  }
  if (seek !== undefined) return source.seek(Math.max(0, Math.round(Date.now() - seek * 1000)), bounds);
  return latest ? source.latest(bounds) : bounds.expired;
}

export async function openCursor<Event>(source: JournalSource<Event>, query: JournalQuery): Promise<Cursor<Event>> {
  const limit = Math.min(query.limit ?? defaultLimit, maxLimit);
  let position = await startOf(source, query, await boundsOf(source));

  async function readNext(signal: AbortSignal): Promise<Entry<Event>[] | undefined> {
    const { expired, last } = await boundsOf(source);
    // A filter may drop page after page.
    const slice = new TimeSlice();
    while (position < last && !signal.aborted) {
      await slice.pauseIfOver();
      const batch = position < expired ? undefined : await source.read(position, limit);
      if (!batch) throw new PositionExpiredError(position);
      position = batch.through;
      if (batch.entries.length) return batch.entries;
    }
    return undefined;
  }

  return {
    position: () => position,
    next: async (waitMs, signal) =>
      (await watchFor(source.notifier, source.topic, () => readNext(signal), waitMs, signal)) ?? [],
  };
}
