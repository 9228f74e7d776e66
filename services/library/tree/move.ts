import { sql } from 'kysely';
import { HttpError } from '../../../shared/http/errors.js';
import { record } from '../changes/record.js';
import type { Writer } from '../store/repository.js';
import { countChild, nextOrdinal } from './children.js';
import { findByPath, foldersWithin, requireFolder } from './find.js';
import type { Node } from './node.js';
import { checkedName, checkFolderPath, isWithin, nameOf, parentOf } from './paths.js';
import { saveNode, alreadyExists } from './save.js';

export function checkNoOverlap(source: string, destination: string): void {
  if (isWithin(destination, source) || isWithin(source, destination)) {
    throw new HttpError(409, `The destination ${destination} is, holds or lies in the source ${source}`);
  }
}

/** Gives a node a new path. It keeps its id, its versions and any processing that is under way. */
export async function moveNode(writer: Writer, node: Node, path: string): Promise<Node> {
  const name = checkedName(nameOf(path));
  checkNoOverlap(node.path, path);
  if (await findByPath(writer, path)) throw alreadyExists(path);
  const { id: parentId } = await requireFolder(writer, parentOf(path));
  if (node.type === 'folder') await moveFolderPaths(writer, node.path, path);

  const ordinal = parentId === node.parentId ? node.ordinal : await nextOrdinal(writer, parentId);
  const moved = await saveNode(writer, node, { path, name, parentId, ordinal });
  await countChild(writer, node, -1);
  await countChild(writer, moved, 1);
  record(writer, moved, 'NODE_MOVED', '', { srcAbsPath: node.path, destAbsPath: path });
  return moved;
}

async function moveFolderPaths(writer: Writer, from: string, to: string): Promise<void> {
  const folders = foldersWithin(writer, from);
  for (const { folder_path } of await folders.select('folder_path').execute()) {
    checkFolderPath(to + (folder_path ?? '').slice(from.length));
  }
  await writer.db
    .updateTable('library_nodes')
    .set({ folder_path: sql`${to} || substr(folder_path, length(${from}) + 1)` })
    .where('id', 'in', folders.select('id'))
    .execute();
}
