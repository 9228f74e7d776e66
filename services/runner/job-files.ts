import { lstatSync, mkdirSync, readdirSync, unlinkSync } from 'node:fs';
import { rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';

const mostEntries = 16;
const mostBytes = 8 * 1024 ** 2;

/** A few small files go at once, since trips through the thread pool would cost more. A folder may wait on the disk. */
async function removeCheaply(path: string): Promise<void> {
  const facts = lstatSync(path);
  if (facts.isDirectory()) {
    const names = readdirSync(path);
    if (names.length > mostEntries) return rm(path, { recursive: true });
    for (const name of names) await removeCheaply(join(path, name));
    await rmdir(path);
  } else if (facts.size > mostBytes) await rm(path);
  else unlinkSync(path);
}

/** The files of one run. They lie side by side in the runner's folder, as each further folder costs a disk write. */
export function createJobFiles(workDirectory: string, lease: string) {
  const paths: string[] = [];

  function newPath(): string {
    const path = join(workDirectory, `${lease}-${paths.length}`);
    paths.push(path);
    return path;
  }

  return {
    newFile(): string {
      // A cleaner of old temporary files may have taken the empty folder.
      mkdirSync(workDirectory, { recursive: true, mode: 0o700 });
      return newPath();
    },
    newFolder(): string {
      const path = newPath();
      mkdirSync(path, { recursive: true, mode: 0o700 });
      return path;
    },
    async [Symbol.asyncDispose](): Promise<void> {
      for (const path of paths) {
        await removeCheaply(path).catch(() => rm(path, { recursive: true, force: true, maxRetries: 3 }));
      }
    },
  };
}

export type JobFiles = ReturnType<typeof createJobFiles>;
