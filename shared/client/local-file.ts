import type { Sliceable } from './blobs.js';
import { RenditorError } from './errors.js';

/** A path as bytes reaches a file whose name is not UTF-8. */
export type FilePath = string | Uint8Array;

export const textOfPath = (path: FilePath): string =>
  typeof path === 'string' ? path : new TextDecoder().decode(path);

/** The part of `node:fs` that is used. It is loaded at run time, so that browser bundlers never see it. */
interface FileSystem {
  openAsBlob(path: FilePath): Promise<Blob>;
  createReadStream(
    path: FilePath,
    range: { start: number; end: number; highWaterMark: number },
  ): AsyncIterable<Uint8Array<ArrayBuffer>>;
  promises: {
    access(path: FilePath, mode: number): Promise<void>;
    stat(path: FilePath): Promise<{ size: number; mtimeMs: number; isFile(): boolean }>;
  };
  constants: { R_OK: number };
}

/** Node's `openAsBlob` counts a file's size in 32 bits, so that a larger file would arrive cut short. */
const maxBlobBytes = 2 ** 32 - 1;

function fileSystem(): FileSystem {
  const { process } = globalThis as { process?: { getBuiltinModule?: (name: string) => unknown } };
  const fs = process?.getBuiltinModule?.('node:fs');
  if (!fs) throw new TypeError('Only Node can upload a file by its path. Pass a File to upload() instead.');
  return fs as FileSystem;
}

/** A file on disk, which is read only as it is sent. */
export async function openLocalFile(path: FilePath, multipartThreshold: number): Promise<Blob | Sliceable> {
  const fs = fileSystem();
  await fs.promises.access(path, fs.constants.R_OK);
  const opened = await fs.promises.stat(path);
  if (!opened.isFile()) throw new TypeError(`${textOfPath(path)} is not a file`);
  if (opened.size <= Math.min(multipartThreshold, maxBlobBytes)) return fs.openAsBlob(path);

  async function slice(start: number, end: number): Promise<Blob> {
    const chunks = [];
    for await (const chunk of fs.createReadStream(path, { start, end: end - 1, highWaterMark: 1024 ** 2 }))
      chunks.push(chunk);
    const { size, mtimeMs } = await fs.promises.stat(path);
    if (size !== opened.size || mtimeMs !== opened.mtimeMs)
      throw new RenditorError(`${textOfPath(path)} changed while it was uploaded`);
    return new Blob(chunks);
  }
  return { size: opened.size, type: '', slice };
}
