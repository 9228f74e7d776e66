import { sql } from 'kysely';
import { HttpError } from '../../../shared/http/errors.js';
import { termsOf } from '../../../shared/text/terms.js';
import { TimeSlice } from '../../../shared/time-slice.js';
import type { Reader } from '../store/repository.js';
import { countUnder, isOn, type Listing } from '../tree/children.js';
import { foldersWithin, listByIds } from '../tree/find.js';
import { rootPath } from '../tree/paths.js';
import { all, beginsWith, type Query, queriesByRange } from './ranges.js';
import { prefixUpperBound } from './term-index.js';

const maxWords = 32;
/** Matches are counted this far past the page, so that a search costs the same however many there are. */
const countAhead = 100;
/** A word with this many index entries counts as common, and counting stops there. */
const commonWordEntries = 500;
/** At most this many common words are intersected to find candidates. */
const maxMergedWords = 4;
/**
 * A folder with at most this many nodes is scanned node by node, if it has fewer nodes than the rarest word has
 * entries.
 */
const maxScannedFolderNodes = 5000;

/** The number of index lookups that one SQLite query may make while it holds the event loop. */
const lookupsPerQuery = 12_000;

export interface Search extends Listing {
  text: string;
  /** The folder to search in, at any depth. */
  path: string;
}

/** A node's first term that begins with a word, or null. */
const firstTerm = (nodeId: string, word: string) => sql`(
  select own.term from library_terms as own
  where own.node_id = ${sql.ref(nodeId)} and ${beginsWith('own.term', word)} order by own.term limit 1)`;

const hasWords = (nodeId: string, words: string[]) => words.map((word) => sql`${firstTerm(nodeId, word)} is not null`);

async function countEntries({ db, orgId }: Reader, word: string, maxRows: number): Promise<number> {
  const { rows } = await sql<{ entries: number }>`
    select count(*) as entries from (
      select 1 from library_terms where org_id = ${orgId} and ${beginsWith('term', word)} order by term limit ${maxRows}
    ) as sample`.execute(db);
  return rows[0]?.entries ?? 0;
}

async function rarestFirst(reader: Reader, words: string[]): Promise<{ words: string[]; allCommon: boolean }> {
  if (words.length < 2) return { words, allCommon: false };
  const counted = [];
  for (const word of words) counted.push({ word, entries: await countEntries(reader, word, commonWordEntries) });
  counted.sort((a, b) => a.entries - b.entries || b.word.length - a.word.length);
  return {
    words: counted.map(({ word }) => word),
    allCommon: counted.every(({ entries }) => entries >= commonWordEntries),
  };
}

const entriesOf = ({ db, orgId }: Reader) => db.selectFrom('library_terms').where('org_id', '=', orgId);

/**
 * The first indexed term that starts with `word`, and the nodes with any other such term. Undefined if there are too
 * many.
 */
async function expansionsOf(reader: Reader, word: string, maxRows: number) {
  const entries = entriesOf(reader).where('term', '<', prefixUpperBound(word)).orderBy('term');
  const first = await entries.select('term').where('term', '>=', word).limit(1).executeTakeFirst();
  if (!first) return undefined;
  const later = await entries.select('node_id').where('term', '>', first.term).limit(maxRows).execute();
  return later.length < maxRows ? { term: first.term, others: later.map((row) => row.node_id) } : undefined;
}

/** The index sorts each term's entries by node, so several terms can be intersected by a merge, without lookups. */
async function nodesWithAll(reader: Reader, terms: string[], maxRows: number): Promise<string[]> {
  const lists = terms.map(
    (term) => sql`select node_id from library_terms where org_id = ${reader.orgId} and term = ${term}`,
  );
  // SQLite uses a merge only for INTERSECT. PostgreSQL reads every row for INTERSECT, and uses a merge for a join.
  const joined = lists.map((list, at) => sql`${sql.raw(at ? 'natural join' : '')} (${list}) as ${sql.id(`list${at}`)}`);
  const merged =
    reader.dialect === 'sqlite'
      ? sql.join(lists, sql` intersect `)
      : sql`select node_id from ${sql.join(joined, sql` `)}`;
  const { rows } = await sql<{ node_id: string }>`${merged} order by node_id limit ${maxRows}`.execute(reader.db);
  return rows.map((row) => row.node_id);
}

/**
 * For common words that rarely occur together, returns a short list of nodes that includes every match. Returns
 * undefined if `maxRows` or more nodes have all the words, or if fewer than two of the words mostly expand to a single
 * term.
 */
async function findCandidates(reader: Reader, words: string[], maxRows: number): Promise<string[] | undefined> {
  const expansions = [];
  for (const word of words) expansions.push(await expansionsOf(reader, word, maxRows));
  const usable = expansions.filter((it) => it !== undefined);
  if (usable.length < 2) return undefined;
  const terms = usable.map(({ term }) => term);
  const shared = await nodesWithAll(reader, terms, maxRows);
  return shared.length < maxRows ? [...shared, ...usable.flatMap(({ others }) => others)] : undefined;
}

async function isFolderRarer(reader: Reader, path: string, word: string, words: number): Promise<boolean> {
  const nodes = path === rootPath ? Infinity : await countUnder(reader, path);
  const isSmall = nodes <= maxScannedFolderNodes && nodes * words <= 2 * lookupsPerQuery;
  return isSmall && (await countEntries(reader, word, nodes + 1)) > nodes;
}

/**
 * The queries for the nodes that have, for each word, a term that begins with it. It walks the rarest word's entries in
 * index order, so it can stop once it has enough. The other conditions are scalar subqueries, which no planner turns
 * into a join that would read every match.
 */
async function matching(
  reader: Reader,
  rarest: string,
  others: string[],
  allCommon: boolean,
  { path, type, onAt }: Search,
): Promise<AsyncIterable<Query> | Query[]> {
  const folders = foldersWithin(reader, path).select('id');
  const wanted = [...(type ? [sql`type = ${type}`] : []), ...(onAt === undefined ? [] : [isOn(onAt)])];
  if (await isFolderRarer(reader, path, rarest, others.length + 1)) {
    // The ids are passed as values, so that the query planner can use its statistics for these particular folders.
    const ids = (await folders.execute()).map(({ id }) => id);
    const conditions = [
      sql`parent_id in (${sql.join(['', ...ids])})`,
      ...wanted,
      ...hasWords('node.id', [rarest, ...others]),
    ];
    return [sql`select id from library_nodes as node where ${all(conditions)} order by parent_id, ordinal`];
  }
  // Appending an empty string stops the query planner from using the index on `parent_id`.
  const inFolder = path === rootPath ? sql`parent_id is not null` : sql`(parent_id || '') in ${folders}`;
  const candidates = allCommon
    ? await findCandidates(reader, [rarest, ...others].slice(0, maxMergedWords), commonWordEntries)
    : undefined;
  if (candidates) {
    const conditions = [
      sql`id in (${sql.join(['', ...candidates])})`,
      inFolder,
      ...wanted,
      ...hasWords('node.id', [rarest, ...others]),
    ];
    return [sql`select id from library_nodes as node where ${all(conditions)} order by id`];
  }
  const conditions = [
    sql`entry.org_id = ${reader.orgId}`,
    // A node with several terms that start with the word is counted once, at the first term. With a plain equality,
    // PostgreSQL would expect few rows to pass, and choose a plan that reads them all.
    sql`case entry.term when ${rarest} then 1 when ${firstTerm('entry.node_id', rarest)} then 1 end is not null`,
    ...hasWords('entry.node_id', others),
    sql`(select 1 from library_nodes where ${all([sql`id = entry.node_id`, inFolder, ...wanted])}) is not null`,
  ];
  return queriesByRange(reader, rarest, conditions, Math.ceil(lookupsPerQuery / (others.length + 2)));
}

export async function search(reader: Reader, request: Search) {
  const { text, offset, limit } = request;
  const words = [...termsOf([text])];
  if (words.length > maxWords) throw new HttpError(400, `q: more than the limit of ${maxWords} words`);
  const { words: sorted, allCommon } = await rarestFirst(reader, words);
  const [rarest, ...others] = sorted;
  if (rarest === undefined) return { total: 0, more: false, nodes: [] };

  const maxRows = offset + limit + countAhead;
  const slice = new TimeSlice();
  const found = new Set<string>();
  for await (const query of await matching(reader, rarest, others, allCommon, request)) {
    const { rows } = await sql<{ id: string }>`${query} limit ${maxRows + 1 - found.size}`.execute(reader.db);
    for (const { id } of rows) found.add(id);
    if (found.size > maxRows) break;
    await slice.pauseIfOver();
  }
  const ids = [...found].slice(offset, offset + limit);
  return { total: Math.min(found.size, maxRows), more: found.size > maxRows, nodes: await listByIds(reader, ids) };
}
