import { firstSliceMs, sliceMs, TimeSlice } from '../../../shared/time-slice.js';
import type { LibraryNode, LibraryReader } from '../../library/index.js';
import type { Member } from '../store/instances.js';

const assetsPerRead = 50;

/** A position within a payload: the index of a member, and a cursor among that folder's assets. */
export type Cursor = { member: number; after: string | null };

export const firstPage: Cursor = { member: 0, after: null };

export const stop = Symbol('stop');

async function requireNode(library: LibraryReader, { id, path }: Member): Promise<LibraryNode> {
  const node = await library.byId(id);
  if (!node) throw new Error(`${path} has been deleted`);
  return node;
}

/**
 * Visits the payload's members from a cursor on, for one time slice or until `visit` returns `stop`. With the scope
 * `assets`, each folder is replaced by the assets inside it. Returns the cursor to continue from, or undefined at the
 * end. After a `stop` there always is one.
 */
export async function visitSome(
  library: LibraryReader,
  payload: Member[],
  scope: 'members' | 'assets',
  from: Cursor,
  visit: (node: LibraryNode) => unknown,
): Promise<Cursor | undefined> {
  const slice = new TimeSlice(from.member || from.after ? sliceMs : firstSliceMs);
  let cursor = from;
  for (let given = payload[cursor.member]; given; given = payload[cursor.member]) {
    if (cursor !== from && slice.isOver()) return cursor;
    const { member, after } = cursor;
    const node = await requireNode(library, given);
    cursor = { member: member + 1, after: null };
    if (scope === 'members' || node.type !== 'folder') {
      if ((await visit(node)) === stop) return cursor;
      continue;
    }
    const { assets, next } = await library.assetsUnder(node.id, after ?? undefined, assetsPerRead);
    for (const asset of assets) {
      if ((await visit(asset)) === stop || slice.isOver()) return { member, after: asset.cursor };
    }
    if (next !== undefined) cursor = { member, after: next };
  }
  return undefined;
}
