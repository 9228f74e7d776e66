import { constants, copyFile, mkdir, open, readdir, stat, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { ignoreMissing } from '../../blobs/disk/fs-errors.js';

export async function flush(path: string): Promise<void> {
  const file = await open(path, 'r+');
  await file.sync().finally(() => file.close());
}

/** Copies the files that `to` lacks or has in an older form. Times are kept, since blobs expire by them. */
export async function copyFolder(from: string, to: string): Promise<void> {
  // The service goes on meanwhile, so anything may vanish between two steps.
  const entries = await ignoreMissing(readdir(from, { withFileTypes: true }));
  if (!entries) return;
  await mkdir(to, { recursive: true, mode: 0o700 });
  for (const entry of entries) {
    const paths = [join(from, entry.name), join(to, entry.name)] as const;
    await (entry.isDirectory() ? copyFolder(...paths) : ignoreMissing(copyIfNewer(...paths)));
  }
}

async function copyIfNewer(from: string, to: string): Promise<void> {
  const [source, copy] = await Promise.all([stat(from), ignoreMissing(stat(to))]);
  if (copy?.size === source.size && Math.abs(copy.mtimeMs - source.mtimeMs) <= 1) return;
  await copyFile(from, to, constants.COPYFILE_FICLONE);
  await utimes(to, source.atime, source.mtime);
  await flush(to);
}
