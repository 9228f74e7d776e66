import { sql } from 'kysely';
import { HttpError } from '../../../shared/http/errors.js';
import { record } from '../changes/record.js';
import type { Operation } from '../store/operations.js';
import type { Reader, Writer } from '../store/repository.js';
import { countChild, nextOrdinal } from './children.js';
import { foldersBelow, requireFolder } from './find.js';
import { checkFolderPath, isWithin, nameOf, parentOf } from './paths.js';
import { saveNode } from './save.js';
import { lockedNode } from './walk.js';

/** An update rewrites the whole row, with up to a megabyte of properties. */
const foldersPerUpdate = 32;

export function checkNoOverlap(source: string, destination: string): void {
  if (isWithin(destination, source) || isWithin(source, destination)) {
    throw new HttpError(409, `The destination ${destination} is, holds or lies in the source ${source}`);
  }
}

/** Checks that a folder's path, and with `deep` those of its subfolders, stay within the limit at a new place. */
export async function checkPathLengths(reader: Reader, from: string, to: string, deep: boolean): Promise<void> {
  checkFolderPath(to);
  if (!deep || Buffer.byteLength(to) <= Buffer.byteLength(from)) return;
  const longest = await foldersBelow(reader, from)
    .select('folder_path')
    .orderBy(sql`octet_length(folder_path)`, 'desc')
    .limit(1)
    .executeTakeFirst();
  if (longest?.folder_path) checkFolderPath(to + longest.folder_path.slice(from.length));
}

/**
 * Rewrites the paths of some subfolders, and at last moves the node itself, with the one event of the move. Every node
 * keeps its id, its versions and any processing that is under way.
 */
export async function moveTree(writer: Writer, { source = '', destination: path }: Operation): Promise<boolean> {
  const { numUpdatedRows } = await writer.db
    .updateTable('library_nodes')
    .set({ folder_path: sql`${path} || substr(folder_path, length(${source}) + 1)` })
    .where('id', 'in', foldersBelow(writer, source).select('id').orderBy('folder_path').limit(foldersPerUpdate))
    .executeTakeFirstOrThrow();
  if (numUpdatedRows >= foldersPerUpdate) return false;

  const node = await lockedNode(writer, source);
  const { id: parentId } = await requireFolder(writer, parentOf(path));
  const ordinal = parentId === node.parentId ? node.ordinal : await nextOrdinal(writer, parentId);
  const moved = await saveNode(writer, node, { path, name: nameOf(path), parentId, ordinal });
  await countChild(writer, node, -1);
  await countChild(writer, moved, 1);
  record(writer, moved, 'NODE_MOVED', '', { srcAbsPath: node.path, destAbsPath: path });
  return true;
}
