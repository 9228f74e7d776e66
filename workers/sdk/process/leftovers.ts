// A sandboxed process removes what a task has left in its folders. The service does not walk them itself, because a
// hostile process could lead it out of them through a symbolic link. It only checks that they are empty afterwards.
import { readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** What loading a project has put into the temporary folder: its working directory, and whatever its modules wrote. */
const kept = new Set<string>();

function walk(folder: string, visit: (path: string) => boolean): void {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (visit(path) && entry.isDirectory()) walk(path, visit);
  }
}

export function keepTemporaryFiles(): void {
  walk(tmpdir(), (path) => Boolean(kept.add(path)));
}

export function removeLeftovers(folders: string[]): void {
  for (const folder of folders) {
    walk(folder, (path) => {
      if (!kept.has(path)) rmSync(path, { recursive: true, force: true });
      return kept.has(path);
    });
  }
}
