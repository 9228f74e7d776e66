import { type Expression, sql } from 'kysely';
import { termsOf } from '../../../shared/text/terms.js';
import type { Writer } from '../store/repository.js';
import { metadataOf, type Node } from '../tree/node.js';
import type { Json } from '../types.js';

/** A string that sorts after every term with this prefix. Terms are letters and digits, so none contains U+10FFFF. */
export const prefixUpperBound = (word: string): string => `${word}\u{10ffff}`;

/** Editing history, RAW development settings and embedded previews are not indexed. */
const unindexedProperties = /^(xmpMM|crs|xmpGImg):|^(xmp:Thumbnails|photoshop:DocumentAncestors)$/;
/** In these namespaces, only values with letters are indexed, such as a camera's name. */
const measurements = /^(tiff|exif|exifEX|aux|dam):/;

function* textsIn(value: Json | undefined): Generator<string> {
  if (typeof value === 'string' || typeof value === 'number') yield String(value);
  else if (typeof value === 'object' && value) for (const item of Object.values(value)) yield* textsIn(item);
}

function* searchableTexts(node: Node): Generator<string> {
  yield node.name;
  for (const [name, value] of Object.entries(metadataOf(node))) {
    if (unindexedProperties.test(name)) continue;
    for (const text of textsIn(value)) if (!measurements.test(name) || /\p{L}/u.test(text)) yield text;
  }
  for (const { value, variations } of Object.values(node.elements ?? {})) {
    for (const text of textsIn([value, variations])) yield text.replace(/<[^<>]*>/g, ' ');
  }
}

export const termsOfNode = (node: Node): Set<string> => termsOf(searchableTexts(node), true);

type Source = 'in_properties' | 'in_text';

async function termsFrom({ db }: Writer, nodeId: string, source: Source): Promise<string[]> {
  const terms = db.selectFrom('library_terms').select('term').where('node_id', '=', nodeId).where(source, '=', 1);
  return (await terms.execute()).map(({ term }) => term);
}

/** A list as a table with the column `value`. One JSON parameter is many times faster than a parameter for each term. */
const tableOf = ({ dialect }: Writer, terms: string[]) =>
  sql`${sql.raw(dialect === 'sqlite' ? 'json_each' : 'json_array_elements_text')}(${JSON.stringify(terms)})`;

/** `terms` is a query with the column `value`. */
async function insert({ db, orgId }: Writer, nodeId: string, source: Source, terms: Expression<unknown>) {
  const flags = sql.raw(source === 'in_properties' ? '1, 0' : '0, 1');
  // Without `where true`, SQLite would read `on conflict` as the condition of a join.
  await sql`
    insert into library_terms (node_id, term, org_id, in_properties, in_text)
    select ${nodeId}, value, ${orgId}, ${flags} from ${terms} as terms where true
    on conflict (node_id, term) do update set ${sql.ref(source)} = 1`.execute(db);
}

async function add(writer: Writer, nodeId: string, source: Source, terms: string[]): Promise<void> {
  if (terms.length) await insert(writer, nodeId, source, tableOf(writer, terms));
}

/** Takes a source away from some of a node's terms, or by default from all. A term with no source left is deleted. */
async function remove(writer: Writer, nodeId: string, source: Source, terms?: string[]): Promise<void> {
  if (terms?.length === 0) return;
  const other = source === 'in_text' ? 'in_properties' : 'in_text';
  const listed = terms ? sql`and term in (select value from ${tableOf(writer, terms)})` : sql``;
  const rows = sql<boolean>`node_id = ${nodeId} and ${sql.ref(source)} = 1 ${listed}`;
  await writer.db.deleteFrom('library_terms').where(rows).where(other, '=', 0).execute();
  await writer.db.updateTable('library_terms').set(source, 0).where(rows).execute();
}

/** Brings the index up to date with a node's name, metadata and elements. */
export async function indexProperties(writer: Writer, node: Node): Promise<void> {
  const wanted = termsOfNode(node);
  const stale = (await termsFrom(writer, node.id, 'in_properties')).filter((term) => !wanted.delete(term));
  await remove(writer, node.id, 'in_properties', stale);
  await add(writer, node.id, 'in_properties', [...wanted]);
}

export const addTextTerms = (writer: Writer, nodeId: string, terms: string[]): Promise<void> =>
  add(writer, nodeId, 'in_text', terms);

export const clearTextTerms = (writer: Writer, nodeId: string): Promise<void> => remove(writer, nodeId, 'in_text');

export const copyTextTerms = (writer: Writer, fromId: string, toId: string): Promise<void> =>
  insert(
    writer,
    toId,
    'in_text',
    sql`(select term as value from library_terms where node_id = ${fromId} and in_text = 1)`,
  );
