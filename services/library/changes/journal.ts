import type { Entry, JournalSource } from '../../../shared/store/journal-source.js';
import { TimeSlice } from '../../../shared/time-slice.js';
import { libraryActor, type Reader, type Repository, topics } from '../store/repository.js';
import { parentOf } from '../tree/paths.js';
import type { ChangeEvent } from '../types.js';
import { spanOf, type StoredEvent, type StoredEvents } from './log.js';
import { nodeTypeAt } from './node-types.js';

const eventsPerRead = 1000;

/** A page is returned once this many events have been scanned, even if it is not full. */
const maxScannedEvents = 50_000;

/** The event at an index within a stored event's span: first its own, then its properties', then its child nodes'. */
function eventAt(
  { properties = [], nodes = [], ...stored }: StoredEvent,
  index: number,
  date: string,
  commit: string,
): ChangeEvent {
  const whole = { ...stored, date, commit };
  const property = properties[index - 1];
  const part = property ?? nodes[index - 1 - properties.length];
  if (part === undefined) return whole;
  const removed = whole.type === 'NODE_REMOVED';
  const propertyType = removed ? 'PROPERTY_REMOVED' : 'PROPERTY_ADDED';
  return {
    ...whole,
    type: property === undefined ? whole.type : propertyType,
    path: whole.path + part,
    nodeType: nodeTypeAt(whole.owner?.type ?? 'asset', property === undefined ? part : parentOf(part)),
    ...(removed && { inRemovedSubtree: true }),
  };
}

/** The retained events after a position, in order. Fewer than `limit` means that there are no more. */
export async function readChanges({ db, orgId }: Reader, after: number, limit: number): Promise<Entry<ChangeEvent>[]> {
  const ahead = db.selectFrom('library_changes').where('org_id', '=', orgId).where('last_position', '>', after);
  const spans = await ahead.select('last_position').orderBy('last_position').limit(limit).execute();
  const last = spans.find((row) => row.last_position >= after + limit) ?? spans.at(-1);
  if (!last) return [];
  const rows = await ahead
    .selectAll()
    .where('last_position', '<=', last.last_position)
    .orderBy('last_position')
    .execute();
  const entries: Entry<ChangeEvent>[] = [];
  for (const row of rows) {
    const { commit, events } = JSON.parse(row.events) as StoredEvents;
    const date = new Date(row.date).toISOString();
    let first = row.first_position;
    for (const stored of events) {
      // Only the wanted part of a span is expanded, because one node may stand for many thousands of events.
      for (let index = Math.max(0, after + 1 - first); index < spanOf(stored) && entries.length < limit; index++) {
        entries.push({ position: first + index, event: eventAt(stored, index, date, commit) });
      }
      first += spanOf(stored);
    }
  }
  return entries;
}

export const boundsOf = ({ db, orgId }: Reader) =>
  db
    .selectFrom('library_orgs')
    .select(['expired_position as expired', 'last_position as last'])
    .where('org_id', '=', orgId)
    .executeTakeFirst();

/** Filters an event for one reader. It returns the event, an aggregated form of it, or undefined to hide it. */
export type View = (event: ChangeEvent) => ChangeEvent | undefined;

export function openChangeJournal(repository: Repository, reader: Reader, view: View): JournalSource<ChangeEvent> {
  return {
    notifier: repository.notifier,
    topic: topics.changesOf(reader.orgId),
    bounds: () => boundsOf(reader),
    latest: ({ last }) => Promise.resolve(last),

    async seek(time, { last }) {
      const first = await reader.db
        .selectFrom('library_changes')
        .select('first_position')
        .where('org_id', '=', reader.orgId)
        .where('date', '>=', time)
        .orderBy('date')
        .orderBy('last_position')
        .limit(1)
        .executeTakeFirst();
      return first ? Math.min(last, first.first_position - 1) : last;
    },

    async read(after, limit) {
      const entries: Entry<ChangeEvent>[] = [];
      const slice = new TimeSlice();
      let through = after;
      while (through - after < maxScannedEvents) {
        const found = await readChanges(
          reader,
          through,
          through === after ? Math.min(limit, eventsPerRead) : eventsPerRead,
        );
        if (found[0]?.position !== through + 1) break;
        for (const { position, event } of found) {
          through = position;
          const seen = view(event);
          if (seen && entries.push({ position, event: seen }) === limit) return { entries, through };
          if (slice.isOver()) await slice.pauseIfOver();
        }
      }
      return through > after ? { entries, through } : undefined;
    },
  };
}

/** Removes the events older than `before`, in short transactions. */
export async function expireChanges(repository: Repository, before: number, signal: AbortSignal): Promise<void> {
  for (const { org_id: orgId } of await repository.db.selectFrom('library_orgs').select('org_id').execute()) {
    const old = repository.db
      .selectFrom('library_changes')
      .select('last_position')
      .where('org_id', '=', orgId)
      .where('date', '<', before)
      .orderBy('date')
      .orderBy('last_position')
      .limit(100);
    while (!signal.aborted) {
      const through = (await old.execute()).at(-1)?.last_position;
      if (through === undefined) break;
      await repository.write(orgId, libraryActor, async ({ db, org }) => {
        org.expired_position = Math.max(org.expired_position, through);
        await db
          .deleteFrom('library_changes')
          .where('org_id', '=', orgId)
          .where('last_position', '<=', through)
          .execute();
      });
    }
  }
}
