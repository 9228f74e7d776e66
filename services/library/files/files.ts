import { HttpError } from '../../../shared/http/errors.js';
import type { Warning } from '../../../shared/protocol/warnings.js';
import { recordRendition } from '../changes/record.js';
import { chunks } from '../store/chunks.js';
import type { Reader, Writer } from '../store/repository.js';
import type { FileRow } from '../store/tables.js';
import type { Node } from '../tree/node.js';
import { discardBlobs } from './garbage.js';

/** The name of the rendition that is an asset's binary. */
export const original = 'original';

export interface StoredFile {
  key: string;
  mimeType: string;
  size: number;
  width?: number;
  height?: number;
  runId?: string;
  warnings?: Warning[];
}

export const warningsOf = ({ warnings }: FileRow) => (warnings ? (JSON.parse(warnings) as Warning[]) : undefined);

/** Lists an asset's files: the original first, then the renditions by name. */
export async function listFiles({ db }: Reader, nodeId: string, version = 0): Promise<FileRow[]> {
  const files = await db
    .selectFrom('library_files')
    .selectAll()
    .where('node_id', '=', nodeId)
    .where('version', '=', version)
    .orderBy('name')
    .execute();
  return files.sort((a, b) => Number(b.name === original) - Number(a.name === original));
}

export function findFile({ db }: Reader, nodeId: string, name: string, version = 0): Promise<FileRow | undefined> {
  return db
    .selectFrom('library_files')
    .selectAll()
    .where('node_id', '=', nodeId)
    .where('version', '=', version)
    .where('name', '=', name)
    .executeTakeFirst();
}

/** What counts against the organisation's quota. */
export async function storedBytesOf({ db, orgId }: Reader): Promise<number> {
  const org = await db.selectFrom('library_orgs').select('stored_bytes').where('org_id', '=', orgId).executeTakeFirst();
  return org?.stored_bytes ?? 0;
}

/** The size of some nodes' files: the current ones, or those of their versions too. */
export async function bytesOfFiles({ db }: Reader, nodeIds: string[], versions: 'current' | 'all'): Promise<number> {
  const files = db
    .selectFrom('library_files')
    .select((eb) => eb.fn.sum<number | null>('size').as('bytes'))
    .where('node_id', 'in', nodeIds);
  return (await (versions === 'all' ? files : files.where('version', '=', 0)).executeTakeFirst())?.bytes ?? 0;
}

/** Stores the files of a copy or a version, and returns their size. They count in full, although they share blobs. */
export async function insertFiles(writer: Writer, files: FileRow[]): Promise<number> {
  for (const chunk of chunks(files)) await writer.db.insertInto('library_files').values(chunk).execute();
  const bytes = files.reduce((sum, { size }) => sum + size, 0);
  writer.org.stored_bytes += bytes;
  return bytes;
}

/** Many operations read or copy all of an asset's files in one transaction. */
const maxFiles = 500;

/** Refuses a new rendition for an asset that has too many. */
export async function checkRoomForRendition({ db }: Reader, node: Node, name: string): Promise<void> {
  const current = db.selectFrom('library_files').select('name').where('node_id', '=', node.id).where('version', '=', 0);
  const files = await current.execute();
  if (files.length >= maxFiles && !files.some((file) => file.name === name)) {
    throw new HttpError(409, `${node.path} has reached the limit of ${maxFiles} renditions`);
  }
}

/** Adds a rendition, or replaces the one of that name. */
export async function putFile(writer: Writer, node: Node, name: string, file: StoredFile): Promise<void> {
  const replaced = await findFile(writer, node.id, name);
  const columns = {
    blob_key: file.key,
    mime_type: file.mimeType,
    size: file.size,
    width: file.width ?? null,
    height: file.height ?? null,
    run_id: file.runId ?? null,
    warnings: file.warnings ? JSON.stringify(file.warnings) : null,
    modified_at: writer.now,
  };
  await writer.db
    .insertInto('library_files')
    .values({ node_id: node.id, version: 0, name, ...columns })
    .onConflict((conflict) => conflict.columns(['node_id', 'version', 'name']).doUpdateSet(columns))
    .execute();
  writer.org.stored_bytes += file.size - (replaced?.size ?? 0);
  if (replaced) await discardBlobs(writer, [replaced.blob_key]);
  recordRendition(writer, node, replaced ? 'changed' : 'added', name);
}

export async function removeFiles(writer: Writer, node: Node, files: FileRow[]): Promise<void> {
  for (const { name, blob_key, size } of files) {
    await writer.db
      .deleteFrom('library_files')
      .where('node_id', '=', node.id)
      .where('version', '=', 0)
      .where('name', '=', name)
      .execute();
    writer.org.stored_bytes -= size;
    await discardBlobs(writer, [blob_key]);
    recordRendition(writer, node, 'removed', name);
  }
}

export const thumbnailName = 'cq5dam.thumbnail.319.319.png';

/** The thumbnail of each of those assets that has one, by asset id. */
export async function thumbnailsOf({ db }: Reader, nodes: Node[]): Promise<Map<string, FileRow>> {
  const ids = nodes.filter(({ type }) => type === 'asset').map(({ id }) => id);
  if (!ids.length) return new Map();
  const files = await db
    .selectFrom('library_files')
    .selectAll()
    .where('node_id', 'in', ids)
    .where('version', '=', 0)
    .where('name', '=', thumbnailName)
    .execute();
  return new Map(files.map((file) => [file.node_id, file]));
}
