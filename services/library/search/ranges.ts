import { type RawBuilder, sql } from 'kysely';
import type { Reader } from '../store/repository.js';
import { prefixUpperBound } from './term-index.js';

export type Query = RawBuilder<unknown>;

export const all = (conditions: Query[]) => sql.join(conditions, sql` and `);

export const beginsWith = (column: string, word: string) =>
  sql<boolean>`${sql.ref(column)} >= ${word} and ${sql.ref(column)} < ${prefixUpperBound(word)}`;

/** The first range is short, because finding its end costs time, and most searches fill their page within it. */
const firstRangeEntries = 500;

/**
 * The queries that walk a word's index entries in order, and give the nodes that pass `conditions`. A query holds the
 * event loop on SQLite, so there each covers a range of at most `maxEntries`. PostgreSQL needs only one.
 */
export async function* queriesByRange(reader: Reader, word: string, conditions: Query[], maxEntries: number) {
  const queryOf = (range: Query[]): Query =>
    sql`select node_id as id from library_terms as entry where ${all([...range, ...conditions])} order by term, node_id`;
  if (reader.dialect !== 'sqlite') {
    yield queryOf([beginsWith('entry.term', word)]);
    return;
  }
  const last = sql`term < ${prefixUpperBound(word)}`;
  let from = sql`term >= ${word}`;
  for (let entries = Math.min(firstRangeEntries, maxEntries); ; entries = maxEntries) {
    const { rows } = await sql<{ term: string; node_id: string }>`
      select term, node_id from library_terms where org_id = ${reader.orgId} and ${from} and ${last}
      order by term, node_id limit 1 offset ${entries}`.execute(reader.db);
    const end = rows[0] && sql`(${rows[0].term}, ${rows[0].node_id})`;
    yield queryOf([from, end ? sql`(term, node_id) < ${end}` : last]);
    if (!end) return;
    from = sql`(term, node_id) >= ${end}`;
  }
}
