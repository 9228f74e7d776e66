import { sql } from 'kysely';
import type { Reader, Writer } from '../store/repository.js';
import type { NodeKind } from '../types.js';
import { foldersWithin } from './find.js';
import { listedNodeOf, selectListed } from './listed.js';
import type { Node } from './node.js';

/**
 * A folder's children are counted in blocks of consecutive ordinals. A listing gets its total from the counts, and
 * skips whole blocks to reach its offset, so that a page of a large folder skips at most one block of rows.
 */
export const blockSize = 1024;

export async function nextOrdinal({ db }: Writer, folderId: string): Promise<number> {
  const last = await db
    .selectFrom('library_nodes')
    .select('ordinal')
    .where('parent_id', '=', folderId)
    .orderBy('ordinal', 'desc')
    .limit(1)
    .executeTakeFirst();
  return (last?.ordinal ?? 0) + 1;
}

export async function countChild({ db }: Writer, { parentId, ordinal, type }: Node, change: number): Promise<void> {
  if (parentId === null) return;
  await db
    .insertInto('library_counts')
    .values({ folder_id: parentId, block: Math.floor(ordinal / blockSize), type, children: change })
    .onConflict((conflict) =>
      conflict
        .columns(['folder_id', 'block', 'type'])
        .doUpdateSet((eb) => ({ children: eb('library_counts.children', '+', change) })),
    )
    .execute();
}

/** Subtracts nodes from their folders' counts, with one statement for each block and type. */
export async function uncountChildren(writer: Writer, nodes: Node[]): Promise<void> {
  const groups = new Map<string, { node: Node; size: number }>();
  for (const node of nodes) {
    const key = [node.parentId, Math.floor(node.ordinal / blockSize), node.type].join();
    groups.set(key, { node, size: (groups.get(key)?.size ?? 0) + 1 });
  }
  for (const { node, size } of groups.values()) await countChild(writer, node, -size);
}

/** How many nodes, of one type or of any, a folder holds at any depth. */
export async function countUnder(reader: Reader, path: string, type?: NodeKind): Promise<number> {
  const counts = reader.db
    .selectFrom('library_counts')
    .select((eb) => eb.fn.sum<number | null>('children').as('nodes'))
    .where('folder_id', 'in', foldersWithin(reader, path).select('id'));
  return (await (type ? counts.where('type', '=', type) : counts).executeTakeFirst())?.nodes ?? 0;
}

export interface Listing {
  offset: number;
  limit: number;
  type?: NodeKind;
  /** Hides the assets that are outside their on and off times at this time. */
  onAt?: number;
}

async function countsByBlock({ db }: Reader, folderId: string, { type, onAt }: Listing) {
  const ofType = type ? sql`and type = ${type}` : sql``;
  const off = (condition: unknown) => sql`
    union all select ordinal / ${sql.lit(blockSize)}, -1 from library_nodes where parent_id = ${folderId} and ${condition} ${ofType}`;
  const hidden =
    onAt === undefined
      ? sql``
      : sql`${off(sql`on_time > ${onAt}`)} ${off(sql`off_time <= ${onAt} and coalesce(on_time, 0) <= ${onAt}`)}`;
  const { rows } = await sql<{ block: number; children: number }>`
    select block, sum(children) as children
    from (select block, children from library_counts where folder_id = ${folderId} ${ofType} ${hidden}) as counts
    group by block order by block`.execute(db);
  return rows;
}

/** A page of a folder's children, in the order in which they were added. */
export async function listChildren(reader: Reader, folder: Node, listing: Listing) {
  const { offset, limit, type, onAt } = listing;
  let total = 0;
  let start: { from: number; skip: number } | undefined;
  let end = 0;
  for (const { block, children } of await countsByBlock(reader, folder.id, listing)) {
    if (!start && total + children > offset) start = { from: block * blockSize, skip: offset - total };
    if (total < offset + limit) end = (block + 1) * blockSize;
    total += children;
  }
  if (!start || !limit) return { total, nodes: [] };

  let query = selectListed(reader, limit)
    .where('parent_id', '=', folder.id)
    .where('ordinal', '>=', start.from)
    .where('ordinal', '<', end);
  if (type) query = query.where('type', '=', type);
  if (onAt !== undefined) query = query.where(isOn(onAt));
  const rows = await query.orderBy('ordinal').limit(limit).offset(start.skip).execute();
  return { total, nodes: rows.map((row) => listedNodeOf(row, folder.path)) };
}

/** The condition that a node is between its on time and its off time. */
export const isOn = (time: number) =>
  sql<boolean>`(coalesce(on_time, ${time}) <= ${time} and coalesce(off_time, ${time + 1}) > ${time})`;
