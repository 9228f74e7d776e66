import { randomUUID } from 'node:crypto';
import { existsSync, renameSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';

const mostSpares = 64;

/** Emptied folders, kept for the next tasks. A new folder takes a block of the disk, and its removal may wait on the disk. */
export function createSpareFolders(workDirectory: string) {
  const spares: string[] = [];
  return {
    /** Keeps an empty folder, under a name that its last user does not know. False when there are enough. */
    keep: (path: string): boolean => {
      if (spares.length >= mostSpares) return false;
      const spare = join(workDirectory, randomUUID());
      renameSync(path, spare);
      spares.push(spare);
      return true;
    },

    take(): string | undefined {
      const spare = spares.pop();
      // A cleaner of old temporary files may have been by.
      return spare && existsSync(spare) ? spare : undefined;
    },

    async clear(): Promise<void> {
      for (const spare of spares.splice(0)) await rm(spare, { recursive: true, force: true });
    },
  };
}

export type SpareFolders = ReturnType<typeof createSpareFolders>;
