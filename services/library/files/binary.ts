import { lookup } from 'mime-types';
import { HttpError } from '../../../shared/http/errors.js';
import { abandonRuns, protectRendition } from '../processing/runs.js';
import { startProcessing } from '../processing/start.js';
import { clearTextTerms } from '../search/term-index.js';
import type { Reader, Writer } from '../store/repository.js';
import { findByPath } from '../tree/find.js';
import type { Node } from '../tree/node.js';
import { removeNode } from '../tree/remove.js';
import { createNode, saveNode } from '../tree/save.js';
import type { Formats } from '../types.js';
import {
  bytesOfFiles,
  checkRoomForRendition,
  listFiles,
  original,
  putFile,
  removeFiles,
  type StoredFile,
} from './files.js';
import { createVersion, type VersionNote } from './versions.js';

export const unknownType = 'application/octet-stream';

/** Clients such as `curl --data-binary` send these types by default, so they say nothing about the file. */
const genericTypes = [unknownType, 'application/x-www-form-urlencoded'];

export function mimeTypeOf({ rawTypes }: Formats, name: string, stated?: string): string {
  const type = stated?.split(';')[0]?.trim().toLowerCase() ?? '';
  if (/^[\w.+-]{1,100}\/[\w.+-]{1,150}$/.test(type) && !genericTypes.includes(type)) return type;
  const extension = /\.(\w+)$/.exec(name)?.[1]?.toLowerCase() ?? '';
  return rawTypes.get(extension) ?? (extension === 'mp4' ? 'video/mp4' : lookup(extension) || unknownType);
}

export async function createAsset(
  writer: Writer,
  path: string,
  file: StoredFile,
  describe: (node: Node) => Node | Promise<Node> = (node) => node,
): Promise<Node> {
  const { mimeType, size } = file;
  const node = await createNode(writer, path, 'asset', (blank) => describe({ ...blank, mimeType, size }));
  await putFile(writer, node, original, file);
  return startProcessing(writer, node, { cause: 'upload' });
}

export function checkIsAsset(node: Node): void {
  if (node.type !== 'asset') throw new HttpError(409, `${node.path} is a ${node.type}, which has no binary`);
}

/** Removes the old binary's renditions and extracted metadata. Properties and renditions that clients set are kept. */
export async function replaceBinary(writer: Writer, node: Node, file: StoredFile): Promise<Node> {
  checkIsAsset(node);
  await abandonRuns(writer, [node.id]);
  const made = (await listFiles(writer, node.id)).filter(({ name, run_id }) => run_id !== null && name !== original);
  await removeFiles(writer, node, made);
  await clearTextTerms(writer, node.id);
  await putFile(writer, node, original, file);
  const columns = { mimeType: file.mimeType, size: file.size, modifiedAt: writer.now, modifiedBy: writer.actor.name };
  const saved = await saveNode(writer, node, { ...columns, extracted: [] });
  return startProcessing(writer, saved, { cause: 'upload' });
}

export interface OnExisting extends VersionNote {
  createVersion?: boolean;
  replace?: boolean;
}

/** If both `createVersion` and `replace` are set, `createVersion` wins, because it loses no data. */
export async function storeUpload(writer: Writer, path: string, file: StoredFile, options: OnExisting): Promise<Node> {
  const existing = await findByPath(writer, path);
  if (!existing) return createAsset(writer, path, file);
  if (existing.type === 'asset' && options.createVersion) await createVersion(writer, existing, options);
  else if (existing.type === 'asset' && options.replace) {
    await removeNode(writer, existing);
    return createAsset(writer, path, file);
  }
  return replaceBinary(writer, existing, file);
}

/** The number of bytes by which `storeUpload` would change the library's size. */
export async function growthOfUpload(reader: Reader, existing: Node | undefined, size: number, options: OnExisting) {
  if (!existing) return size;
  if (options.replace && !options.createVersion) return size - (await bytesOfFiles(reader, [existing.id], 'all'));
  let growth = size;
  for (const file of await listFiles(reader, existing.id)) {
    if (options.createVersion) growth += file.size;
    if (file.run_id !== null || file.name === original) growth -= file.size;
  }
  return growth;
}

/** Stores a client's rendition. Processing that is already running will not overwrite it. */
export async function putRendition(writer: Writer, node: Node, name: string, file: StoredFile): Promise<void> {
  await checkRoomForRendition(writer, node, name);
  await putFile(writer, node, name, file);
  await protectRendition(writer, node.id, name);
}

export async function removeRendition(writer: Writer, node: Node, name: string): Promise<void> {
  const files = (await listFiles(writer, node.id)).filter((file) => file.name === name);
  if (!files.length) throw new HttpError(404, `${node.path} has no rendition ${name}`);
  await removeFiles(writer, node, files);
  if (name !== original) return protectRendition(writer, node.id, name);
  await abandonRuns(writer, [node.id]);
  await saveNode(writer, node, { mimeType: null, size: null, state: null, failures: [] });
}
