import { lstatSync, readdirSync, rmdirSync, unlinkSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';

const mostEntries = 16;
const mostBytes = 8 * 1024 ** 2;

/** False when it meets too much to go on without holding up the event loop. */
function removeIfSmall(folder: string, left: { entries: number }): boolean {
  const entries = readdirSync(folder, { withFileTypes: true });
  if ((left.entries -= entries.length) < 0) return false;
  for (const entry of entries) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) {
      if (!removeIfSmall(path, left)) return false;
    } else if (lstatSync(path).size > mostBytes) return false;
    else unlinkSync(path);
  }
  rmdirSync(folder);
  return true;
}

/** A job's folder usually holds a few small files, for which trips through the thread pool cost more than the work. */
export async function removeFolder(folder: string): Promise<void> {
  try {
    if (removeIfSmall(folder, { entries: mostEntries })) return;
  } catch {
    // The thorough way copes with whatever that was.
  }
  await rm(folder, { recursive: true, force: true, maxRetries: 3 });
}
