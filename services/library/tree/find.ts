import { HttpError } from '../../../shared/http/errors.js';
import type { Reader } from '../store/repository.js';
import type { NodeRow } from '../store/tables.js';
import type { NodeKind } from '../types.js';
import { type Node, nodeOf } from './node.js';
import { hasControlCharacters, nameOf, parentOf, rootPath } from './paths.js';

/** The caller checks the organisation. As a condition here, it would make the query planner choose the wrong index. */
const nodesWithParentPath = ({ db }: Reader) =>
  db
    .selectFrom('library_nodes as node')
    .leftJoin('library_nodes as parent', 'parent.id', 'node.parent_id')
    .selectAll('node')
    .select('parent.folder_path as parent_path');

const withPath = (row: NodeRow & { parent_path: string | null }): Node => nodeOf(row, row.parent_path);

export const foldersOf = ({ db, orgId }: Reader) => db.selectFrom('library_nodes').where('org_id', '=', orgId);

/** A folder and all the folders below it. `0` is the character after `/`. */
export const foldersWithin = (reader: Reader, path: string) =>
  foldersOf(reader)
    .where('folder_path', '>=', path)
    .where('folder_path', '<', `${path}0`)
    .where((eb) => eb('folder_path', '=', path).or('folder_path', '>', `${path}/`));

export async function findByPath(reader: Reader, path: string): Promise<Node | undefined> {
  if (hasControlCharacters(path)) return undefined;
  const parentId = foldersOf(reader).select('id').where('folder_path', '=', parentOf(path));
  const query =
    path === rootPath
      ? foldersOf(reader).where('folder_path', '=', path)
      : reader.db.selectFrom('library_nodes').where('parent_id', '=', parentId).where('name', '=', nameOf(path));
  const row = await query.selectAll().executeTakeFirst();
  return row && nodeOf(row, parentOf(path));
}

/** Returns the nodes in the order of `ids`, leaving out those that do not exist. */
export async function findByIds(reader: Reader, ids: string[]): Promise<Node[]> {
  if (!ids.length) return [];
  const rows = await nodesWithParentPath(reader).where('node.id', 'in', ids).execute();
  const found = new Map(rows.filter((row) => row.org_id === reader.orgId).map((row) => [row.id, withPath(row)]));
  return ids.flatMap((id) => found.get(id) ?? []);
}

export async function findById(reader: Reader, id: string): Promise<Node | undefined> {
  return hasControlCharacters(id) ? undefined : (await findByIds(reader, [id]))[0];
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

export interface Page {
  nodes: Node[];
  /** Absent on the last page. */
  next?: string;
}

/** One page of a folder's descendants, at any depth. */
export async function nodesUnder(
  reader: Reader,
  path: string,
  types: NodeKind[],
  after: string | undefined,
  limit: number,
): Promise<Page> {
  const [afterFolder = '', afterOrdinal = '0'] = after?.split(':') ?? [];
  const folders = await foldersWithin(reader, path)
    .select(['id', 'folder_path'])
    .where('id', '>=', afterFolder)
    .orderBy('id')
    .execute();
  const nodes: Node[] = [];
  for (const { id, folder_path } of folders) {
    const rows = await reader.db
      .selectFrom('library_nodes')
      .selectAll()
      .where('parent_id', '=', id)
      .where('ordinal', '>', id === afterFolder ? Number(afterOrdinal) : 0)
      .where('type', 'in', types)
      .orderBy('ordinal')
      .limit(limit - nodes.length)
      .execute();
    nodes.push(...rows.map((row) => nodeOf(row, folder_path)));
    if (nodes.length >= limit) return { nodes, next: `${id}:${nodes.at(-1)?.ordinal ?? 0}` };
  }
  return { nodes };
}
