import { isDeepStrictEqual } from 'node:util';
import { HttpError } from '../../../shared/http/errors.js';
import { recordDifferences, recordNode } from '../changes/record.js';
import { indexProperties } from '../search/term-index.js';
import { checkMayAddOrRemove } from '../store/path-locks.js';
import type { Writer } from '../store/repository.js';
import { countChild, nextOrdinal } from './children.js';
import { findByPath, requireFolder } from './find.js';
import { blankNode, metadataOf, type Node, rowOf } from './node.js';
import { checkedName, checkFolderPath, isWithin, pathsFromRoot, nameOf, parentOf, rootPath } from './paths.js';

export const alreadyExists = (path: string): HttpError => new HttpError(409, `${path} already exists`);

/** Adds a node to its folder. `describe` fills in the blank node before it is stored. */
export async function createNode(
  writer: Writer,
  path: string,
  type: Node['type'],
  describe: (blank: Node) => Node | Promise<Node> = (blank) => blank,
): Promise<Node> {
  const name = checkedName(nameOf(path));
  if (type === 'folder') checkFolderPath(path);
  checkMayAddOrRemove(writer, path, type === 'folder');
  if (await findByPath(writer, path)) throw alreadyExists(path);
  const parent = await requireFolder(writer, parentOf(path));
  const place = { id: writer.newId(), parentId: parent.id, path, name, ordinal: await nextOrdinal(writer, parent.id) };
  const node = await describe({ ...blankNode(writer.now, writer.actor.name), ...place, type });
  await writer.db.insertInto('library_nodes').values(rowOf(node, writer.orgId)).execute();
  await countChild(writer, node, 1);
  await indexProperties(writer, node);
  recordNode(writer, 'NODE_ADDED', node, []);
  return node;
}

const maxNewFolders = 100;

export async function ensureFolder(writer: Writer, path: string): Promise<Node> {
  if (!isWithin(path, rootPath)) throw new HttpError(400, `${path} is not below ${rootPath}`);
  checkFolderPath(path);
  const missing = [];
  for (const ancestor of pathsFromRoot(path).reverse()) {
    if ((await findByPath(writer, ancestor))?.type === 'folder') break;
    if (missing.unshift(ancestor) > maxNewFolders) {
      throw new HttpError(400, `The path needs more than the limit of ${maxNewFolders} new folders`);
    }
  }
  for (const ancestor of missing) await createNode(writer, ancestor, 'folder');
  return requireFolder(writer, path);
}

/** Stores a node's new state, with an event for each property that differs. */
export async function saveNode(writer: Writer, before: Node, changes: Partial<Node>): Promise<Node> {
  if (isDeepStrictEqual({ ...before, ...changes }, before)) return before;
  const stamp = writer.byProcessing ? {} : { modifiedAt: writer.now, modifiedBy: writer.actor.name };
  const after = { ...before, ...changes, ...stamp };
  const { id, org_id, ...columns } = rowOf(after, writer.orgId);
  await writer.db.updateTable('library_nodes').set(columns).where('id', '=', id).execute();
  const searchable = (node: Node) => [node.name, metadataOf(node), node.elements];
  if (!isDeepStrictEqual(searchable(before), searchable(after))) await indexProperties(writer, after);
  recordDifferences(writer, before, after);
  return after;
}
