import { recordNode } from '../changes/record.js';
import { bytesOfFiles } from '../files/files.js';
import { abandonRuns } from '../processing/runs.js';
import type { Operation } from '../store/operations.js';
import { checkMayAddOrRemove } from '../store/path-locks.js';
import { topics, type Writer } from '../store/repository.js';
import { uncountChildren } from './children.js';
import { foldersBelow } from './find.js';
import { type Node, nodeOf } from './node.js';
import { childrenAfter, readPage } from './pages.js';
import { lockedNode, walk } from './walk.js';

const pageSize = 100;

/** Removes an asset, a fragment or an empty folder. */
export async function removeNode(writer: Writer, node: Node): Promise<void> {
  checkMayAddOrRemove(writer, node.path, node.type === 'folder');
  await removeRows(writer, [node], false);
}

/** Removes a page of the assets and fragments below the operation's destination. */
export const removeAssets = (writer: Writer, operation: Operation): Promise<boolean> =>
  walk(writer, operation, operation.destination, async (folder, after) => {
    const { nodes, isLast } = await childrenAfter(writer, folder, ['asset', 'fragment'], after, pageSize);
    await removeRows(writer, nodes, true);
    return isLast ? undefined : nodes.at(-1)?.ordinal;
  });

/** Removes a page of the emptied folders, each before its parent, and at last the destination itself. */
export async function removeFolders(writer: Writer, { destination }: Operation): Promise<boolean> {
  const { rows, isLast } = await readPage(foldersBelow(writer, destination).orderBy('folder_path', 'desc'), pageSize);
  await removeRows(
    writer,
    rows.map((row) => nodeOf(row, null)),
    true,
  );
  if (isLast) await removeNode(writer, await lockedNode(writer, destination));
  return isLast;
}

/** The garbage collector deletes the nodes' files, versions, comments and terms later. */
async function removeRows(writer: Writer, nodes: Node[], inRemovedSubtree: boolean): Promise<void> {
  if (!nodes.length) return;
  const { db } = writer;
  const ids = nodes.map(({ id }) => id);
  await abandonRuns(writer, ids);
  await uncountChildren(writer, nodes);
  writer.org.stored_bytes -= await bytesOfFiles(writer, ids, 'all');
  const files = await db
    .selectFrom('library_files')
    .select(['node_id', 'name'])
    .where('node_id', 'in', ids)
    .where('version', '=', 0)
    .execute();
  await db
    .insertInto('library_removed')
    .values(ids.map((id) => ({ node_id: id })))
    .execute();
  writer.wake.add(topics.garbage);
  await db.deleteFrom('library_counts').where('folder_id', 'in', ids).execute();
  await db.deleteFrom('library_nodes').where('id', 'in', ids).execute();

  const renditions = new Map(ids.map((id): [string, string[]] => [id, []]));
  for (const file of files) renditions.get(file.node_id)?.push(file.name);
  for (const node of nodes) {
    recordNode(writer, 'NODE_REMOVED', node, renditions.get(node.id)?.sort() ?? [], inRemovedSubtree);
  }
}
