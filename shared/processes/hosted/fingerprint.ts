import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';

/** A change of dependencies shows in the lock file. */
const ignored = /^(node_modules|build|test|\.(?!env$).*)$/;

/**
 * A text that changes whenever a file of the project does. Polling it works alike on every system and in a container's
 * mounted folder, and unlike a recursive `fs.watch` on Linux it need not walk node_modules.
 */
export async function fingerprintOf(folder: string): Promise<string> {
  const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
  const lines = entries
    .filter(({ name }) => !ignored.test(name))
    .map(async (entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return fingerprintOf(path);
      const stats = await stat(path).catch(() => undefined);
      return `${path} ${stats?.size ?? ''} ${stats?.ctimeMs ?? ''}\n`;
    });
  return (await Promise.all(lines)).join('');
}
