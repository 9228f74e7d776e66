import { sql } from 'kysely';
import type { Reader } from '../store/repository.js';
import { pastPrefix } from './terms.js';

const entriesOf = ({ db, orgId }: Reader) => db.selectFrom('library_terms').where('org_id', '=', orgId);

/** The first term that begins with a word, and the nodes that have a later one. Undefined when those are many. */
async function spellingsOf(reader: Reader, word: string, most: number) {
  const entries = entriesOf(reader).where('term', '<', pastPrefix(word)).orderBy('term');
  const first = await entries.select('term').where('term', '>=', word).limit(1).executeTakeFirst();
  if (!first) return undefined;
  const later = await entries.select('node_id').where('term', '>', first.term).limit(most).execute();
  return later.length < most ? { term: first.term, others: later.map((row) => row.node_id) } : undefined;
}

/** One term's entries lie in the order of their nodes, so several terms' can be read side by side with no lookup. */
async function nodesWithAll(reader: Reader, terms: string[], most: number): Promise<string[]> {
  const lists = terms.map(
    (term) => sql`select node_id from library_terms where org_id = ${reader.orgId} and term = ${term}`,
  );
  // SQLite merges only for an intersection. PostgreSQL reads all of one, and merges for a join.
  const joined = lists.map((list, at) => sql`${sql.raw(at ? 'natural join' : '')} (${list}) as ${sql.id(`list${at}`)}`);
  const merged =
    reader.dialect === 'sqlite'
      ? sql.join(lists, sql` intersect `)
      : sql`select node_id from ${sql.join(joined, sql` `)}`;
  const { rows } = await sql<{ node_id: string }>`${merged} order by node_id limit ${most}`.execute(reader.db);
  return rows.map((row) => row.node_id);
}

/**
 * For frequent words that seldom meet: a short list of nodes that holds every match, and perhaps others. Undefined when
 * `most` nodes or more have them all, or when fewer than two of the words are mostly one term.
 */
export async function fewCandidates(reader: Reader, words: string[], most: number): Promise<string[] | undefined> {
  const spellings = [];
  for (const word of words) spellings.push(await spellingsOf(reader, word, most));
  const usable = spellings.filter((it) => it !== undefined);
  if (usable.length < 2) return undefined;
  const terms = usable.map(({ term }) => term);
  const shared = await nodesWithAll(reader, terms, most);
  return shared.length < most ? [...shared, ...usable.flatMap(({ others }) => others)] : undefined;
}
