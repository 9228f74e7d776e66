import { randomUUID } from 'node:crypto';
import { link, mkdir, open, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { LRUCache } from 'lru-cache';
import { codeOf, ignoreMissing } from './fs-errors.js';
import { writeChunks } from '../../../shared/transfer/write-chunks.js';

/** Calls fsync on a directory, which makes its entries durable. Windows cannot, and NTFS journals them itself. */
async function flushFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const folder = await open(path, 'r');
  try {
    await folder.sync();
  } finally {
    await folder.close();
  }
}

async function linkUnlessTaken(from: string, to: string): Promise<void> {
  await link(from, to).catch(async () => {
    // Either the name is taken, or the file system has no hard links, as on many network shares.
    if (!(await ignoreMissing(stat(to)))) await rename(from, to);
  });
  await rm(from, { force: true });
}

export interface WriteOptions {
  existing: 'replace' | 'keep';
  /** Must call `move`, which gives the finished file its name, or reject. */
  publish: (move: () => Promise<void>) => Promise<void>;
}

/**
 * Returns a function that writes a file atomically and durably: it writes into `incoming`, calls fsync, and renames.
 * `incoming` must be directly inside the store's directory.
 */
export function createDurableWriter(incoming: string) {
  const root = dirname(incoming);
  const flushed = new LRUCache<string, Promise<void>>({ max: 1024 });

  async function makeFolder(path: string): Promise<void> {
    if (path !== root) await ensureFolder(dirname(path));
    const made = await mkdir(path, { recursive: true, mode: 0o700 });
    // An existing folder is flushed too, since another writer may have just created it. The root's parent is flushed
    // only when the root is new, because it may not be readable.
    if (path !== root || made) await flushFolder(dirname(path));
  }

  function ensureFolder(path: string): Promise<void> {
    const known = flushed.get(path);
    if (known) return known;
    const making = makeFolder(path).catch((error: unknown) => {
      flushed.delete(path);
      throw error;
    });
    flushed.set(path, making);
    return making;
  }

  /** Runs a step in a folder, and once more if the folder has been removed since it was last seen. */
  async function inFolder<T>(path: string, step: () => Promise<T>): Promise<T> {
    try {
      await ensureFolder(path);
      return await step();
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
      flushed.clear();
      await ensureFolder(path);
      return step();
    }
  }

  return async (path: string, chunks: AsyncIterable<Buffer>, { existing, publish }: WriteOptions): Promise<number> => {
    const partial = join(incoming, randomUUID());
    const file = await inFolder(incoming, () => open(partial, 'wx'));
    try {
      const size = await writeChunks(file, chunks);
      await file.datasync();
      await file.close();
      await publish(() =>
        inFolder(dirname(path), () => (existing === 'replace' ? rename : linkUnlessTaken)(partial, path)),
      );
      await flushFolder(dirname(path));
      return size;
    } catch (error) {
      await file.close();
      await rm(partial, { force: true });
      throw error;
    }
  };
}
