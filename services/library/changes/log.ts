import type { Transaction } from 'kysely';
import type { OrgRow, Tables } from '../store/tables.js';
import type { ChangeEvent } from '../types.js';

/**
 * An event as it is stored. An added or removed node lists its `properties` and child `nodes` by relative path. Each of
 * them has a journal position, but is expanded into an event only when it is read, which keeps the rows for the removal
 * of a large folder small.
 */
export interface StoredEvent extends Omit<ChangeEvent, 'date' | 'commit'> {
  properties?: string[];
  nodes?: string[];
}

/** One row of the journal: some of a transaction's events. */
export interface StoredEvents {
  commit: string;
  events: StoredEvent[];
}

const eventsPerRow = 100;
/** A row is parsed whole to read any part of it, so it ends early once it covers this many positions. */
const maxSpanPerRow = 5000;

export const spanOf = ({ properties = [], nodes = [] }: StoredEvent): number => 1 + properties.length + nodes.length;

function* rowsOf(events: StoredEvent[]): Generator<StoredEvent[]> {
  let row: StoredEvent[] = [];
  let span = 0;
  for (const event of events) {
    span += spanOf(event);
    if (row.push(event) < eventsPerRow && span < maxSpanPerRow) continue;
    yield row;
    [row, span] = [[], 0];
  }
  if (row.length) yield row;
}

/** Collects a transaction's events, and writes them inside it. */
export function createChangeLog(db: Transaction<Tables>, org: OrgRow, date: number, commit: string) {
  const unwritten: StoredEvent[] = [];
  return {
    add: (event: StoredEvent): void => void unwritten.push(event),

    async flush(): Promise<void> {
      for (const events of rowsOf(unwritten.splice(0))) {
        const first = org.last_position + 1;
        org.last_position += events.reduce((sum, event) => sum + spanOf(event), 0);
        org.last_date = date;
        await db
          .insertInto('library_changes')
          .values({
            org_id: org.org_id,
            first_position: first,
            last_position: org.last_position,
            date,
            events: JSON.stringify({ commit, events } satisfies StoredEvents),
          })
          .execute();
      }
    },
  };
}

export type ChangeLog = ReturnType<typeof createChangeLog>;
