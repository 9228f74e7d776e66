import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { BlobStore } from '../../../shared/store/blob-store.js';
import { type Repository, topics, type Writer } from '../store/repository.js';
import { chunks } from '../store/chunks.js';

/**
 * Queues blobs for deletion. They cannot be deleted at once, because a copy or a version may share them, and the
 * transaction may still roll back. The collector deletes each when it is due, unless it is still in use. Every call
 * inserts new rows, so a collector that is handling an earlier row for the same blob cannot lose this request.
 */
export async function discardBlobs(writer: Writer, keys: string[], dueAt = Date.now()): Promise<void> {
  const entries = [...new Set(keys)].map((key) => ({ id: writer.newId(), blob_key: key, due_at: dueAt }));
  for (const chunk of chunks(entries)) await writer.db.insertInto('library_garbage').values(chunk).execute();
  if (entries.length && dueAt <= Date.now()) writer.wake.add(topics.garbage);
}

/**
 * Queues a blob for deletion outside a transaction. Called before a write, it cleans up after a crash during that
 * write.
 */
export async function scheduleBlobCleanup(
  { db, newId, notifier }: Repository,
  key: string,
  dueAt: number,
): Promise<void> {
  await db.insertInto('library_garbage').values({ id: newId(), blob_key: key, due_at: dueAt }).execute();
  if (dueAt <= Date.now()) notifier.notify(topics.garbage);
}

/** Deletes the files, versions, comments and terms of some removed nodes. Returns false if no such node is left. */
async function clearRemoved({ db, newId }: Repository): Promise<boolean> {
  const ids = (await db.selectFrom('library_removed').select('node_id').limit(50).execute()).map((row) => row.node_id);
  if (!ids.length) return false;
  await db.transaction().execute(async (tx) => {
    for (const table of ['library_removed', 'library_versions', 'library_comments', 'library_terms'] as const) {
      await tx.deleteFrom(table).where('node_id', 'in', ids).execute();
    }
    const files = await tx.deleteFrom('library_files').where('node_id', 'in', ids).returning('blob_key').execute();
    const entries = files.map(({ blob_key }) => ({ id: newId(), blob_key, due_at: Date.now() }));
    for (const chunk of chunks(entries)) await tx.insertInto('library_garbage').values(chunk).execute();
  });
  return true;
}

/**
 * Deletes the due blobs that nothing uses. Several processes may run it at once, because such a blob is never used
 * again.
 */
export async function collectGarbage(repository: Repository, blobs: BlobStore, signal: AbortSignal): Promise<void> {
  const { db } = repository;
  while (!signal.aborted) {
    // SQLite's queries are synchronous, so this loop would otherwise block every request.
    await yieldToEventLoop();
    if (await clearRemoved(repository)) continue;
    // Both references are read in one statement, so that a blob cannot look unused while it passes from a run to a
    // file.
    const due = await db
      .selectFrom('library_garbage as entry')
      .select((eb) => [
        'entry.id',
        'entry.blob_key',
        eb
          .selectFrom('library_files')
          .select('node_id')
          .whereRef('blob_key', '=', 'entry.blob_key')
          .limit(1)
          .as('file'),
        eb
          .selectFrom('library_runs')
          .select('node_id')
          .whereRef('source_key', '=', 'entry.blob_key')
          .limit(1)
          .as('run'),
      ])
      .where('due_at', '<=', Date.now())
      .orderBy('due_at')
      .limit(200)
      .execute();
    if (!due.length) return;
    const unused = due.filter(({ file, run }) => file === null && run === null);
    for (const chunk of chunks(unused, 8))
      await Promise.all(chunk.map((entry) => blobs.delete(entry.blob_key, signal)));
    const ids = due.map(({ id }) => id);
    await db.deleteFrom('library_garbage').where('id', 'in', ids).execute();
  }
}
