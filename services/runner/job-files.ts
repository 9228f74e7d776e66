import { lstatSync, mkdirSync, readdirSync, unlinkSync } from 'node:fs';
import { rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { SpareFolders } from './spare-folders.js';

const mostEntries = 16;
const mostBytes = 8 * 1024 ** 2;

/**
 * A few small files go at once, since trips through the thread pool would cost more. A folder may wait on the disk.
 * Once it is empty, `keep` may take it.
 */
async function removeCheaply(path: string, keep?: (folder: string) => boolean): Promise<void> {
  const facts = lstatSync(path);
  if (facts.isDirectory()) {
    const names = readdirSync(path);
    if (names.length > mostEntries) return rm(path, { recursive: true });
    for (const name of names) await removeCheaply(join(path, name));
    if (!keep?.(path)) await rmdir(path);
  } else if (facts.size > mostBytes) await rm(path);
  else unlinkSync(path);
}

/** The files of one run. They lie side by side in the runner's folder, as each further folder costs a disk write. */
export function createJobFiles(
  { workDirectory, spareFolders }: { workDirectory: string; spareFolders: SpareFolders },
  lease: string,
) {
  const made: { path: string; reusable: boolean }[] = [];
  const newPath = (): string => join(workDirectory, `${lease}-${made.length}`);

  return {
    newFile: (): string => {
      // tmpfiles may have deleted this folder.
      mkdirSync(workDirectory, { recursive: true, mode: 0o700 });
      const path = newPath();
      made.push({ path, reusable: false });
      return path;
    },
    newFolder({ reusable }: { reusable: boolean }): string {
      const spare = reusable ? spareFolders.take() : undefined;
      const path = spare ?? newPath();
      made.push({ path, reusable });
      if (!spare) mkdirSync(path, { recursive: true, mode: 0o700 });
      return path;
    },
    async [Symbol.asyncDispose](): Promise<void> {
      for (const { path, reusable } of made) {
        await removeCheaply(path, reusable ? spareFolders.keep : undefined).catch(() =>
          rm(path, { recursive: true, force: true, maxRetries: 3 }),
        );
      }
    },
  };
}

export type JobFiles = ReturnType<typeof createJobFiles>;
