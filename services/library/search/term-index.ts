import { termsOf } from '../../../shared/text/terms.js';
import type { Writer } from '../store/repository.js';
import { chunks } from '../store/chunks.js';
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

async function add({ db, orgId }: Writer, nodeId: string, source: Source, terms: string[]): Promise<void> {
  const row = { node_id: nodeId, org_id: orgId, in_properties: 0, in_text: 0, [source]: 1 };
  for (const chunk of chunks(terms)) {
    await db
      .insertInto('library_terms')
      .values(chunk.map((term) => ({ ...row, term })))
      .onConflict((conflict) => conflict.columns(['node_id', 'term']).doUpdateSet({ [source]: 1 }))
      .execute();
  }
}

async function remove({ db }: Writer, nodeId: string, source: Source, terms: string[]): Promise<void> {
  if (!terms.length) return;
  for (const chunk of chunks(terms)) {
    await db
      .updateTable('library_terms')
      .set(source, 0)
      .where('node_id', '=', nodeId)
      .where('term', 'in', chunk)
      .execute();
  }
  await db
    .deleteFrom('library_terms')
    .where('node_id', '=', nodeId)
    .where('in_properties', '=', 0)
    .where('in_text', '=', 0)
    .execute();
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

export async function clearTextTerms(writer: Writer, nodeId: string): Promise<void> {
  await remove(writer, nodeId, 'in_text', await termsFrom(writer, nodeId, 'in_text'));
}

export async function copyTextTerms(writer: Writer, fromId: string, toId: string): Promise<void> {
  await addTextTerms(writer, toId, await termsFrom(writer, fromId, 'in_text'));
}
