import { opendir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { unlessAbsent } from '../absent.js';
import type { Layout } from './layout.js';

/** A file that is being received grows. One that has not for this long was left by a crash. */
const abandonedMs = 3600_000;

async function* pathsIn(folder: string, signal: AbortSignal): AsyncGenerator<string> {
  for await (const { name } of (await unlessAbsent(opendir(folder))) ?? []) {
    signal.throwIfAborted();
    // A file manager's own files, such as .DS_Store, are not the store's.
    if (/^[\da-f-]+$/.test(name)) yield join(folder, name);
  }
}

async function removeOlder(folder: string, beforeMs: number, signal: AbortSignal): Promise<void> {
  for await (const path of pathsIn(folder, signal)) {
    const stats = await unlessAbsent(stat(path));
    if (stats && stats.mtimeMs < beforeMs) await rm(path, { recursive: true, force: true, maxRetries: 3 });
  }
}

export async function expire(layout: Layout, before: Date, signal: AbortSignal): Promise<void> {
  await removeOlder(layout.incoming, Date.now() - abandonedMs, signal);
  // A folder's time is that of its latest part, so an upload that goes on keeps its first parts.
  await removeOlder(layout.parts, before.getTime(), signal);
  for await (const shard of pathsIn(layout.temporary, signal)) await removeOlder(shard, before.getTime(), signal);
}
