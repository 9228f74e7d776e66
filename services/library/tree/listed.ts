import { sql } from 'kysely';
import type { Reader } from '../store/repository.js';
import type { NodeRow } from '../store/tables.js';
import { type Node, nodeOf } from './node.js';

/** The size of a node's JSON columns, which may be megabytes. Neither database reads a column to get its length. */
export const jsonBytes = sql<number>`(octet_length(properties) + octet_length(extracted) + octet_length(failures)
  + coalesce(octet_length(elements), 0))`;

/** A node in a listing. A partial one lacks its metadata, elements and failures, and has to be read by its id. */
export type ListedNode = Node & { isPartial?: true };

/** One query reads at most this much JSON, however large the nodes of its page are. */
const maxListedBytes = 4 * 1024 ** 2;

const plainColumns = [
  ...(['id', 'org_id', 'parent_id', 'name', 'type', 'ordinal', 'folder_path', 'definition', 'mime_type'] as const),
  ...(['size', 'state', 'on_time', 'off_time', 'created_at', 'created_by', 'modified_at', 'modified_by'] as const),
];

/** Selects nodes for a page of `pageSize`. A node that is larger than its share has empty JSON columns. */
export function selectListed({ db }: Reader, pageSize: number) {
  const isPartial = sql`${jsonBytes} > ${Math.floor(maxListedBytes / pageSize)}`;
  const unlessPartial = <Name extends string>(name: Name, empty: string) =>
    sql<string>`case when ${isPartial} then ${sql.lit(empty)} else ${sql.ref(name)} end`.as(name);
  return db
    .selectFrom('library_nodes')
    .select(plainColumns)
    .select([
      unlessPartial('properties', '{}'),
      unlessPartial('extracted', '[]'),
      unlessPartial('failures', '[]'),
      unlessPartial('elements', 'null'),
      sql<number>`case when ${isPartial} then 1 else 0 end`.as('is_partial'),
    ]);
}

export const listedNodeOf = (row: NodeRow & { is_partial: number }, parentPath: string | null): ListedNode =>
  row.is_partial ? { ...nodeOf(row, parentPath), isPartial: true } : nodeOf(row, parentPath);
