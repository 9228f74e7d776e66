import type { Writer } from '../store/repository.js';
import { slices } from '../store/slices.js';
import type { Node } from '../tree/node.js';
import { termsOfNode } from './terms.js';

type Source = 'in_properties' | 'in_text';

async function termsFrom({ db }: Writer, nodeId: string, source: Source): Promise<string[]> {
  const terms = db.selectFrom('library_terms').select('term').where('node_id', '=', nodeId).where(source, '=', 1);
  return (await terms.execute()).map(({ term }) => term);
}

async function add({ db, orgId }: Writer, nodeId: string, source: Source, terms: string[]): Promise<void> {
  const row = { node_id: nodeId, org_id: orgId, in_properties: 0, in_text: 0, [source]: 1 };
  for (const some of slices(terms)) {
    await db
      .insertInto('library_terms')
      .values(some.map((term) => ({ ...row, term })))
      .onConflict((conflict) => conflict.columns(['node_id', 'term']).doUpdateSet({ [source]: 1 }))
      .execute();
  }
}

async function remove({ db }: Writer, nodeId: string, source: Source, terms: string[]): Promise<void> {
  if (!terms.length) return;
  for (const some of slices(terms)) {
    await db
      .updateTable('library_terms')
      .set(source, 0)
      .where('node_id', '=', nodeId)
      .where('term', 'in', some)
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
