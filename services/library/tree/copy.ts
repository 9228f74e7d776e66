import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { recordRendition } from '../changes/record.js';
import { copyComments } from '../files/comments.js';
import { listFiles, original } from '../files/files.js';
import { startProcessing } from '../processing/start.js';
import { copyTextTerms } from '../search/term-index.js';
import type { Writer } from '../store/repository.js';
import { chunks } from '../store/chunks.js';
import { foldersWithin, nodesUnder } from './find.js';
import { checkNoOverlap } from './move.js';
import { type Node, nodeOf } from './node.js';
import { createNode } from './save.js';

/** Copies share their blobs with the source, and have none of its versions. A shallow copy has no children. */
export async function copyNode(writer: Writer, source: Node, path: string, deep: boolean): Promise<void> {
  checkNoOverlap(source.path, path);
  await copyOne(writer, source, path, deep);
  if (source.type !== 'folder' || !deep) return;

  const pathOf = (node: Node): string => path + node.path.slice(source.path.length);
  const folders = await foldersWithin(writer, source.path).selectAll().orderBy('folder_path').execute();
  for (const folder of folders.slice(1).map((row) => nodeOf(row, null))) {
    await copyOne(writer, folder, pathOf(folder), true);
  }
  let after: string | undefined;
  do {
    const page = await nodesUnder(writer, source.path, ['asset', 'fragment'], after, 200);
    for (const node of page.nodes) await copyOne(writer, node, pathOf(node), true);
    await writer.log.flush();
    after = page.next;
    // SQLite's queries are synchronous, so this loop would otherwise block every request.
    await yieldToEventLoop();
  } while (after);
}

async function copyOne(writer: Writer, source: Node, path: string, deep: boolean): Promise<void> {
  const { id, parentId, path: _path, name, ordinal, createdAt, createdBy, modifiedAt, modifiedBy, ...content } = source;
  const copy = await createNode(writer, path, source.type, (blank) => ({ ...blank, ...content }));
  if (source.type === 'folder') return;
  if (deep) await copyComments(writer, source, copy);
  if (source.type === 'fragment') return;

  const files = (await listFiles(writer, source.id)).filter((file) => deep || file.name === original);
  for (const chunk of chunks(files.map((file) => ({ ...file, node_id: copy.id })))) {
    await writer.db.insertInto('library_files').values(chunk).execute();
  }
  for (const file of files) recordRendition(writer, copy, 'added', file.name);
  await copyTextTerms(writer, source.id, copy.id);
  const incomplete = !deep || source.state === 'processing';
  if (incomplete && copy.mimeType !== null) await startProcessing(writer, copy, { cause: 'copy' });
}
