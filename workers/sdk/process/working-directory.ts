import { existsSync } from 'node:fs';
import { cp, mkdir, readdir, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { IncludedFile } from '../../../shared/processes/messages.js';

/**
 * Moves this process into a temporary folder that shows what a deployed action would hold: the included files and those
 * beside its entry. What the worker creates there goes with the process, and never into the project.
 */
export async function enterWorkingDirectory(entryFile: string, included: IncludedFile[]): Promise<void> {
  const directory = join(tmpdir(), 'action');
  const siblings = (await readdir(dirname(entryFile))).map((to) => ({ from: join(dirname(entryFile), to), to }));
  // Included files come first: a folder that is a link into the project must not receive them.
  for (const { from, to } of [...included, ...siblings]) {
    const path = join(directory, to);
    if (existsSync(path)) continue;
    await mkdir(dirname(path), { recursive: true });
    // Windows allows links only to privileged users.
    await symlink(from, path, 'junction').catch(() => cp(from, path, { recursive: true }));
  }
  process.chdir(directory);
}
