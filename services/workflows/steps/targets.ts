import type { LibraryNode, LibraryReader } from '../../library/index.js';
import type { Member } from '../store/instances.js';

/** So that a step on a large folder never keeps the organisation's lock for long. */
const mostPerCommit = 50;

/** A place within a payload: a member, and a place among the assets of that folder. */
export type Cursor = { member: number; after: string | null };

export const firstPage: Cursor = { member: 0, after: null };

export async function requireNode(library: LibraryReader, { id, path }: Member): Promise<LibraryNode> {
  const node = await library.byId(id);
  if (!node) throw new Error(`${path} has been deleted`);
  return node;
}

/** A page of the payload's members, or with `assets`, of the assets that they are or hold. */
export async function pageOf(
  library: LibraryReader,
  payload: Member[],
  reach: 'members' | 'assets',
  from: Cursor,
): Promise<{ nodes: LibraryNode[]; next?: Cursor }> {
  const nodes: LibraryNode[] = [];
  for (const [member, given] of payload.entries()) {
    if (member < from.member) continue;
    const after = member === from.member ? from.after : null;
    if (nodes.length >= mostPerCommit) return { nodes, next: { member, after } };
    const node = await requireNode(library, given);
    if (reach === 'members' || node.type !== 'folder') {
      nodes.push(node);
      continue;
    }
    const { assets, next } = await library.assetsUnder(node.id, after ?? undefined, mostPerCommit);
    nodes.push(...assets);
    if (next !== undefined) return { nodes, next: { member, after: next } };
  }
  return { nodes };
}
