import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { Entry, JournalSource } from '../../../shared/store/journal-source.js';
import { libraryActor, type Reader, type Repository, topics } from '../store/repository.js';
import { parentOf } from '../tree/paths.js';
import type { ChangeEvent, ChangeType } from '../types.js';
import type { StoredEvent, StoredEvents } from './log.js';
import { nodeTypeAt } from './node-types.js';

const eventsPerRead = 1000;

/** A page is returned once this many events have been scanned, even if it is not full. */
const maxScannedEvents = 50_000;

function expand({ properties = [], nodes = [], ...stored }: StoredEvent, date: string, commit: string): ChangeEvent[] {
  const whole = { ...stored, date, commit };
  const removed = whole.type === 'NODE_REMOVED';
  const partEvent = (type: ChangeType, part: string, nodePart: string): ChangeEvent => ({
    ...whole,
    type,
    path: whole.path + part,
    nodeType: nodeTypeAt(whole.owner?.type ?? 'asset', nodePart),
    ...(removed && { inRemovedSubtree: true }),
  });
  return [
    whole,
    ...properties.map((part) => partEvent(removed ? 'PROPERTY_REMOVED' : 'PROPERTY_ADDED', part, parentOf(part))),
    ...nodes.map((part) => partEvent(whole.type, part, part)),
  ];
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
  return rows
    .flatMap((row) => {
      const { commit, events } = JSON.parse(row.events) as StoredEvents;
      const date = new Date(row.date).toISOString();
      return events
        .flatMap((event) => expand(event, date, commit))
        .map((event, index) => ({ position: row.first_position + index, event }));
    })
    .filter(({ position }) => position > after)
    .slice(0, limit);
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
      let through = after;
      while (through - after < maxScannedEvents) {
        const found = await readChanges(reader, through, through === after ? limit : eventsPerRead);
        if (found[0]?.position !== through + 1) break;
        for (const { position, event } of found) {
          through = position;
          const seen = view(event);
          if (seen && entries.push({ position, event: seen }) === limit) return { entries, through };
        }
        // A narrow filter may skip millions of events, and SQLite's queries are synchronous, so let other requests run.
        await yieldToEventLoop();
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
      .limit(1000);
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
      await yieldToEventLoop();
    }
  }
}
