import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { HttpError } from '../../../shared/http/errors.js';
import { recordNode } from '../changes/record.js';
import { abandonRuns } from '../processing/runs.js';
import { topics, type Writer } from '../store/repository.js';
import { chunks } from '../store/chunks.js';
import { countChild } from './children.js';
import { foldersWithin, nodesUnder } from './find.js';
import { type Node, nodeOf } from './node.js';

const pageSize = 200;

/**
 * Removes a node and its descendants. The garbage collector deletes their files, versions, comments and terms later.
 */
export async function removeNode(writer: Writer, node: Node): Promise<void> {
  if (node.parentId === null) throw new HttpError(403, 'The root folder cannot be removed');
  await countChild(writer, node, -1);
  if (node.type === 'folder') await removeContents(writer, node);
  await removeRows(writer, [node], false);
}

async function removeContents(writer: Writer, folder: Node): Promise<void> {
  let after: string | undefined;
  do {
    const page = await nodesUnder(writer, folder.path, ['asset', 'fragment'], after, pageSize);
    await removeRows(writer, page.nodes, true);
    after = page.next;
    // SQLite's queries are synchronous, so this loop would otherwise block every request.
    await yieldToEventLoop();
  } while (after);

  const rows = await foldersWithin(writer, folder.path).selectAll().orderBy('folder_path', 'desc').execute();
  const folders = rows.filter(({ id }) => id !== folder.id).map((row) => nodeOf(row, null));
  for (const chunk of chunks(folders, pageSize)) await removeRows(writer, chunk, true);
}

async function removeRows(writer: Writer, nodes: Node[], inRemovedSubtree: boolean): Promise<void> {
  if (!nodes.length) return;
  const { db } = writer;
  const ids = nodes.map(({ id }) => id);
  await abandonRuns(writer, ids);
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

  for (const node of nodes) {
    const renditions = files.filter((file) => file.node_id === node.id).map(({ name }) => name);
    recordNode(writer, 'NODE_REMOVED', node, renditions.sort(), inRemovedSubtree);
  }
  await writer.log.flush();
}
