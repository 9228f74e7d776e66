import { sql } from 'kysely';
import { HttpError } from '../../../shared/http/errors.js';
import type { Reader } from '../store/repository.js';
import { isOn, type Listing } from '../tree/children.js';
import { findByIds, foldersWithin } from '../tree/find.js';
import { rootPath } from '../tree/paths.js';
import { termsOf } from './terms.js';

const mostWords = 32;
/** Matches are counted this far past the page, so that a search costs the same however many there are. */
export const countAhead = 100;
/** A word with this many entries is common, and is counted no further. */
const common = 500;

export interface Search extends Listing {
  text: string;
  /** The folder to search in, at any depth. */
  path: string;
}

/** Terms are letters and digits, so none holds the highest code point. */
const beginsWith = (column: string, word: string) =>
  sql<boolean>`${sql.ref(column)} >= ${word} and ${sql.ref(column)} < ${`${word}\u{10ffff}`}`;

async function rarestFirst({ db, orgId }: Reader, words: string[]): Promise<string[]> {
  if (words.length < 2) return words;
  const counted = [];
  for (const word of words) {
    const { rows } = await sql<{ entries: number }>`
      select count(*) as entries from (
        select 1 from library_terms where org_id = ${orgId} and ${beginsWith('term', word)} order by term limit ${common}
      ) as sample`.execute(db);
    counted.push({ word, entries: rows[0]?.entries ?? 0 });
  }
  return counted.sort((a, b) => a.entries - b.entries || b.word.length - a.word.length).map(({ word }) => word);
}

/**
 * Finds the nodes that have, for each word, a term that begins with it. It walks the rarest word's entries in index
 * order and stops once it has enough. The other conditions are scalar subqueries, which no planner turns into a join
 * that would read every match.
 */
export async function search(reader: Reader, { text, path, offset, limit, type, onAt }: Search) {
  const words = [...termsOf([text])];
  if (words.length > mostWords) throw new HttpError(400, `q: more than the limit of ${mostWords} words`);
  const [rarest, ...others] = await rarestFirst(reader, words);
  if (rarest === undefined) return { total: 0, more: false, nodes: [] };

  const firstTerm = (word: string) => sql`(
    select own.term from library_terms as own
    where own.node_id = entry.node_id and ${beginsWith('own.term', word)} order by own.term limit 1)`;
  const ofNode = [
    sql`id = entry.node_id and parent_id is not null`,
    ...(type ? [sql`type = ${type}`] : []),
    ...(onAt === undefined ? [] : [isOn(onAt)]),
    ...(path === rootPath ? [] : [sql`(parent_id || '') in ${foldersWithin(reader, path).select('id')}`]),
  ];
  const conditions = [
    // A node with several terms that begin with the word counts once, at the first.
    sql`(entry.term = ${rarest} or entry.term = ${firstTerm(rarest)})`,
    ...others.map((word) => sql`${firstTerm(word)} is not null`),
    sql`(select 1 from library_nodes where ${sql.join(ofNode, sql` and `)}) is not null`,
  ];
  const most = offset + limit + countAhead;
  const { rows } = await sql<{ node_id: string }>`
    select entry.node_id from library_terms as entry
    where entry.org_id = ${reader.orgId} and ${beginsWith('entry.term', rarest)} and ${sql.join(conditions, sql` and `)}
    order by entry.term, entry.node_id limit ${most + 1}`.execute(reader.db);

  const ids = rows.slice(offset, offset + limit).map((row) => row.node_id);
  return { total: Math.min(rows.length, most), more: rows.length > most, nodes: await findByIds(reader, ids) };
}
