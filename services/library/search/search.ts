import { type RawBuilder, sql } from 'kysely';
import { HttpError } from '../../../shared/http/errors.js';
import { termsOf } from '../../../shared/text/terms.js';
import type { Reader } from '../store/repository.js';
import { countUnder, isOn, type Listing } from '../tree/children.js';
import { findByIds, foldersWithin } from '../tree/find.js';
import { rootPath } from '../tree/paths.js';
import { fewCandidates } from './candidates.js';
import { pastPrefix } from './terms.js';

const mostWords = 32;
/** Matches are counted this far past the page, so that a search costs the same however many there are. */
const countAhead = 100;
/** A word with this many entries is common, and is counted no further. */
const common = 500;
/** The entries of this many common words are compared, to see whether they seldom meet. */
const mostMerged = 4;
/** A folder of up to this many nodes is searched node by node, if the rarest word has more entries than that. */
const smallFolder = 5000;

export interface Search extends Listing {
  text: string;
  /** The folder to search in, at any depth. */
  path: string;
}

const beginsWith = (column: string, word: string) =>
  sql<boolean>`${sql.ref(column)} >= ${word} and ${sql.ref(column)} < ${pastPrefix(word)}`;

/** A node's first term that begins with a word, or null. */
const firstTerm = (nodeId: string, word: string) => sql`(
  select own.term from library_terms as own
  where own.node_id = ${sql.ref(nodeId)} and ${beginsWith('own.term', word)} order by own.term limit 1)`;

const hasWords = (nodeId: string, words: string[]) => words.map((word) => sql`${firstTerm(nodeId, word)} is not null`);

const all = (conditions: RawBuilder<unknown>[]) => sql.join(conditions, sql` and `);

async function countEntries({ db, orgId }: Reader, word: string, most: number): Promise<number> {
  const { rows } = await sql<{ entries: number }>`
    select count(*) as entries from (
      select 1 from library_terms where org_id = ${orgId} and ${beginsWith('term', word)} order by term limit ${most}
    ) as sample`.execute(db);
  return rows[0]?.entries ?? 0;
}

async function rarestFirst(reader: Reader, words: string[]): Promise<{ words: string[]; allCommon: boolean }> {
  if (words.length < 2) return { words, allCommon: false };
  const counted = [];
  for (const word of words) counted.push({ word, entries: await countEntries(reader, word, common) });
  counted.sort((a, b) => a.entries - b.entries || b.word.length - a.word.length);
  return { words: counted.map(({ word }) => word), allCommon: counted.every(({ entries }) => entries >= common) };
}

async function isFolderRarer(reader: Reader, path: string, word: string): Promise<boolean> {
  const nodes = path === rootPath ? Infinity : await countUnder(reader, path);
  return nodes <= smallFolder && (await countEntries(reader, word, nodes + 1)) > nodes;
}

/**
 * The query for the nodes that have, for each word, a term that begins with it. It walks the rarest word's entries in
 * index order, so it can stop once it has enough. The other conditions are scalar subqueries, which no planner turns
 * into a join that would read every match.
 */
async function matching(
  reader: Reader,
  rarest: string,
  others: string[],
  allCommon: boolean,
  { path, type, onAt }: Search,
) {
  const folders = foldersWithin(reader, path).select('id');
  const wanted = [...(type ? [sql`type = ${type}`] : []), ...(onAt === undefined ? [] : [isOn(onAt)])];
  if (await isFolderRarer(reader, path, rarest)) {
    // Given as values, so that a planner sees that they are not the large folders.
    const ids = (await folders.execute()).map(({ id }) => id);
    const conditions = [
      sql`parent_id in (${sql.join(['', ...ids])})`,
      ...wanted,
      ...hasWords('node.id', [rarest, ...others]),
    ];
    return sql`select id from library_nodes as node where ${all(conditions)} order by parent_id, ordinal`;
  }
  // Joining an empty text to the column keeps a planner from looking the node up by its folder.
  const placed = path === rootPath ? sql`parent_id is not null` : sql`(parent_id || '') in ${folders}`;
  const candidates = allCommon
    ? await fewCandidates(reader, [rarest, ...others].slice(0, mostMerged), common)
    : undefined;
  if (candidates) {
    const conditions = [
      sql`id in (${sql.join(['', ...candidates])})`,
      placed,
      ...wanted,
      ...hasWords('node.id', [rarest, ...others]),
    ];
    return sql`select id from library_nodes as node where ${all(conditions)} order by id`;
  }
  const conditions = [
    sql`entry.org_id = ${reader.orgId}`,
    beginsWith('entry.term', rarest),
    // A node with several terms that begin with the word counts once, at the first. PostgreSQL would take a plain
    // equality to pass few rows, and plan to read them all.
    sql`case entry.term when ${rarest} then 1 when ${firstTerm('entry.node_id', rarest)} then 1 end is not null`,
    ...hasWords('entry.node_id', others),
    sql`(select 1 from library_nodes where ${all([sql`id = entry.node_id`, placed, ...wanted])}) is not null`,
  ];
  return sql`select node_id as id from library_terms as entry where ${all(conditions)} order by term, node_id`;
}

export async function search(reader: Reader, request: Search) {
  const { text, offset, limit } = request;
  const words = [...termsOf([text])];
  if (words.length > mostWords) throw new HttpError(400, `q: more than the limit of ${mostWords} words`);
  const { words: sorted, allCommon } = await rarestFirst(reader, words);
  const [rarest, ...others] = sorted;
  if (rarest === undefined) return { total: 0, more: false, nodes: [] };

  const most = offset + limit + countAhead;
  const query = await matching(reader, rarest, others, allCommon, request);
  const { rows } = await sql<{ id: string }>`${query} limit ${most + 1}`.execute(reader.db);
  const ids = rows.slice(offset, offset + limit).map(({ id }) => id);
  return { total: Math.min(rows.length, most), more: rows.length > most, nodes: await findByIds(reader, ids) };
}
