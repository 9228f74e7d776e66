import type { Operation } from '../store/operations.js';
import type { Reader } from '../store/repository.js';
import { findByPath, foldersBelow, foldersOf } from './find.js';
import type { Node } from './node.js';

/** The node at one end of an operation. The operation's path locks keep it there. */
export async function lockedNode(reader: Reader, path: string | undefined): Promise<Node> {
  const node = path === undefined ? undefined : await findByPath(reader, path);
  if (!node) throw new Error(`${path ?? 'The source'} went missing during a copy, move or delete`);
  return node;
}

/** The path of the next folder below `root`, in the order of paths. So a folder comes after its parent. */
export async function nextFolderPath(reader: Reader, root: string, after: string): Promise<string | undefined> {
  const next = foldersBelow(reader, root, after).select('folder_path').orderBy('folder_path').limit(1);
  return (await next.executeTakeFirst())?.folder_path ?? undefined;
}

/** Handles some of a folder's children after an ordinal. Returns the last one's ordinal, or undefined if none is left. */
type VisitChildren = (folder: Pick<Node, 'id' | 'path'>, afterOrdinal: number) => Promise<number | undefined>;

/** Takes one step of a walk through the folder `root` and all folders below it. Returns true at the end of the walk. */
export async function walk(reader: Reader, operation: Operation, root: string, visit: VisitChildren): Promise<boolean> {
  const { folder: path, ordinal: after } = operation.position ?? { folder: root, ordinal: 0 };
  const folder = await foldersOf(reader).select('id').where('folder_path', '=', path).executeTakeFirst();
  if (!folder) return true;
  const ordinal = await visit({ id: folder.id, path }, after);
  const next = ordinal === undefined ? await nextFolderPath(reader, root, path) : path;
  if (next !== undefined) operation.position = { folder: next, ordinal: ordinal ?? 0 };
  return next === undefined;
}
