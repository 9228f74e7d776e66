import type { LibraryNode, LibraryReader } from '../../library/index.js';
import type { Member } from '../store/instances.js';

/** The limit keeps a step on a large folder from holding the organisation's lock for long. */
const maxPerCommit = 50;

/** A position within a payload: the index of a member, and a cursor among that folder's assets. */
export type Cursor = { member: number; after: string | null };

export const firstPage: Cursor = { member: 0, after: null };

export async function requireNode(library: LibraryReader, { id, path }: Member): Promise<LibraryNode> {
  const node = await library.byId(id);
  if (!node) throw new Error(`${path} has been deleted`);
  return node;
}

/** A page of the payload's members. With the scope `assets`, each folder is replaced by the assets inside it. */
export async function pageOf(
  library: LibraryReader,
  payload: Member[],
  scope: 'members' | 'assets',
  from: Cursor,
): Promise<{ nodes: LibraryNode[]; next?: Cursor }> {
  const nodes: LibraryNode[] = [];
  for (const [member, given] of payload.entries()) {
    if (member < from.member) continue;
    const after = member === from.member ? from.after : null;
    if (nodes.length >= maxPerCommit) return { nodes, next: { member, after } };
    const node = await requireNode(library, given);
    if (scope === 'members' || node.type !== 'folder') {
      nodes.push(node);
      continue;
    }
    const { assets, next } = await library.assetsUnder(node.id, after ?? undefined, maxPerCommit);
    nodes.push(...assets);
    if (next !== undefined) return { nodes, next: { member, after: next } };
  }
  return { nodes };
}
