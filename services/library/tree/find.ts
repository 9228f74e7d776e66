import { sql } from 'kysely';
import { HttpError } from '../../../shared/http/errors.js';
import { checkMayRead } from '../store/path-locks.js';
import type { Reader } from '../store/repository.js';
import { type ListedNode, listedNodeOf, selectListed } from './listed.js';
import { type Node, nodeOf } from './node.js';
import { hasControlCharacters, nameOf, parentOf, rootPath } from './paths.js';

/** The caller checks the organisation. As a condition here, it would make the query planner choose the wrong index. */
const nodesWithParentPath = ({ db }: Reader) =>
  db
    .selectFrom('library_nodes as node')
    .leftJoin('library_nodes as parent', 'parent.id', 'node.parent_id')
    .selectAll('node')
    .select('parent.folder_path as parent_path');

export const foldersOf = ({ db, orgId }: Reader) => db.selectFrom('library_nodes').where('org_id', '=', orgId);

/** A folder and all the folders below it. `0` is the character after `/`. */
export const foldersWithin = (reader: Reader, path: string) =>
  foldersOf(reader)
    .where('folder_path', '>=', path)
    .where('folder_path', '<', `${path}0`)
    .where((eb) => eb('folder_path', '=', path).or('folder_path', '>', `${path}/`));

/** The folders below a folder. With `after`, only those whose path sorts after it. */
export const foldersBelow = (reader: Reader, path: string, after = path) =>
  foldersOf(reader)
    .where('folder_path', '>', after === path ? `${path}/` : after)
    .where('folder_path', '<', `${path}0`);

export async function findByPath(reader: Reader, path: string): Promise<Node | undefined> {
  if (hasControlCharacters(path)) return undefined;
  checkMayRead(reader, path);
  const parentId = foldersOf(reader).select('id').where('folder_path', '=', parentOf(path));
  const query =
    path === rootPath
      ? foldersOf(reader).where('folder_path', '=', path)
      : reader.db.selectFrom('library_nodes').where('parent_id', '=', parentId).where('name', '=', nameOf(path));
  const row = await query.selectAll().executeTakeFirst();
  return row && nodeOf(row, parentOf(path));
}

/** Returns the nodes in the order of `ids`, leaving out those that do not exist. */
export async function listByIds(reader: Reader, ids: string[]): Promise<ListedNode[]> {
  if (!ids.length) return [];
  const parentPath = sql<string | null>`(
    select parent.folder_path from library_nodes as parent where parent.id = library_nodes.parent_id)`;
  const rows = await selectListed(reader, ids.length)
    .select(parentPath.as('parent_path'))
    .where('id', 'in', ids)
    .execute();
  const own = rows.filter((row) => row.org_id === reader.orgId);
  const found = new Map(own.map((row) => [row.id, listedNodeOf(row, row.parent_path)]));
  return ids.flatMap((id) => found.get(id) ?? []);
}

/** The paths of those nodes that exist, by id. It reads none of their content. */
export async function findPaths(reader: Reader, ids: string[]): Promise<Map<string, string>> {
  const columns = [
    'node.id',
    'node.org_id',
    'node.name',
    'node.folder_path',
    'parent.folder_path as parent_path',
  ] as const;
  const rows = ids.length
    ? await nodesWithParentPath(reader).clearSelect().select(columns).where('node.id', 'in', ids).execute()
    : [];
  const own = rows.filter((row) => row.org_id === reader.orgId);
  return new Map(own.map((row) => [row.id, row.folder_path ?? `${row.parent_path ?? ''}/${row.name}`]));
}

export async function findById(reader: Reader, id: string): Promise<Node | undefined> {
  if (hasControlCharacters(id)) return undefined;
  const row = await nodesWithParentPath(reader).where('node.id', '=', id).executeTakeFirst();
  if (row?.org_id !== reader.orgId) return undefined;
  const node = nodeOf(row, row.parent_path);
  checkMayRead(reader, node.path);
  return node;
}

export async function requireById(reader: Reader, id: string): Promise<Node> {
  const node = await findById(reader, id);
  if (!node) throw new HttpError(404, `There is no folder or asset with the id ${id}`);
  return node;
}

export async function requireFolder(reader: Reader, path: string): Promise<Node> {
  const node = await findByPath(reader, path);
  if (node?.type !== 'folder') throw new HttpError(404, `There is no folder ${path}`);
  return node;
}
