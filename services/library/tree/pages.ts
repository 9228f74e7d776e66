import type { SelectQueryBuilder } from 'kysely';
import { checkMayRead } from '../store/path-locks.js';
import type { Reader } from '../store/repository.js';
import type { NodeRow, Tables } from '../store/tables.js';
import type { NodeKind } from '../types.js';
import { foldersWithin } from './find.js';
import { jsonBytes } from './listed.js';
import { type Node, nodeOf } from './node.js';

const maxPageBytes = 1024 ** 2;

/** Reads up to `limit` rows of an ordered query, but stops at the row that brings their JSON to `maxPageBytes`. */
export async function readPage(query: SelectQueryBuilder<Tables, 'library_nodes', object>, limit: number) {
  const sizes = await query.select(jsonBytes.as('bytes')).limit(limit).execute();
  let count = 0;
  let bytes = 0;
  while (count < sizes.length && bytes < maxPageBytes) bytes += sizes[count++]?.bytes ?? 0;
  const rows: NodeRow[] = count ? await query.selectAll().limit(count).execute() : [];
  return { rows, bytes, isLast: count === sizes.length && count < limit };
}

/** A page of a folder's children of some types, after an ordinal. */
export async function childrenAfter(
  { db }: Reader,
  folder: Pick<Node, 'id' | 'path'>,
  types: NodeKind[],
  afterOrdinal: number,
  limit: number,
) {
  const children = db
    .selectFrom('library_nodes')
    .where('parent_id', '=', folder.id)
    .where('ordinal', '>', afterOrdinal)
    .where('type', 'in', types);
  const { rows, ...page } = await readPage(children.orderBy('ordinal'), limit);
  return { ...page, nodes: rows.map((row) => nodeOf(row, folder.path)) };
}

export interface Page {
  nodes: Node[];
  /** Absent on the last page. Other pages may be short, or even empty. */
  next?: string;
}

const maxFoldersPerPage = 100;

/** The cursor of `assetsUnder` that continues after this asset. */
export const cursorAfter = ({ parentId, ordinal }: Node): string => `${parentId ?? ''}:${ordinal}`;

/** One page of a folder's assets, at any depth. Folders come in the order of their ids, which a move does not change. */
export async function assetsUnder(
  reader: Reader,
  path: string,
  after: string | undefined,
  limit: number,
): Promise<Page> {
  const [afterFolder = '', afterOrdinal = '0'] = after?.split(':') ?? [];
  const folders = await foldersWithin(reader, path)
    .select(['id', 'folder_path'])
    .where('id', '>=', afterFolder)
    .orderBy('id')
    .limit(maxFoldersPerPage + 1)
    .execute();
  const nodes: Node[] = [];
  let bytes = 0;
  for (const [index, { id, folder_path }] of folders.entries()) {
    if (index === maxFoldersPerPage || bytes >= maxPageBytes) return { nodes, next: `${id}:0` };
    const folder = { id, path: folder_path ?? path };
    checkMayRead(reader, folder.path);
    const from = id === afterFolder ? Number(afterOrdinal) : 0;
    const page = await childrenAfter(reader, folder, ['asset'], from, limit - nodes.length);
    nodes.push(...page.nodes);
    bytes += page.bytes;
    if (!page.isLast) return { nodes, next: `${id}:${page.nodes.at(-1)?.ordinal ?? from}` };
  }
  return { nodes };
}
