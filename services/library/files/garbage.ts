import { setImmediate as nextTurn } from 'node:timers/promises';
import type { BlobStore } from '../../../shared/store/blob-store.js';
import { type Repository, topics, type Writer } from '../store/repository.js';
import { slices } from '../store/slices.js';

/**
 * A blob is never deleted where it is let go of: a copy or a version may share it, and the transaction may yet fail.
 * It is noted instead, and the collector deletes it when it is due, unless something still uses it. Each note is a row
 * of its own, so one that is added while the collector looks at another is not lost.
 */
export async function discardBlobs(writer: Writer, keys: string[], dueAt = Date.now()): Promise<void> {
  const notes = [...new Set(keys)].map((key) => ({ id: writer.newId(), blob_key: key, due_at: dueAt }));
  for (const some of slices(notes)) await writer.db.insertInto('library_garbage').values(some).execute();
  if (notes.length && dueAt <= Date.now()) writer.wake.add(topics.garbage);
}

/** Notes a blob before it is written, so that it goes if the process dies before anything comes to use it. */
export async function noteBlob({ db, newId, notifier }: Repository, key: string, dueAt: number): Promise<void> {
  await db.insertInto('library_garbage').values({ id: newId(), blob_key: key, due_at: dueAt }).execute();
  if (dueAt <= Date.now()) notifier.notify(topics.garbage);
}

/** Clears away what some removed nodes had, which is most of the work of removing them. False when there were none. */
async function clearRemoved({ db, newId }: Repository): Promise<boolean> {
  const ids = (await db.selectFrom('library_removed').select('node_id').limit(50).execute()).map((row) => row.node_id);
  if (!ids.length) return false;
  await db.transaction().execute(async (tx) => {
    for (const table of ['library_removed', 'library_versions', 'library_comments', 'library_terms'] as const) {
      await tx.deleteFrom(table).where('node_id', 'in', ids).execute();
    }
    const files = await tx.deleteFrom('library_files').where('node_id', 'in', ids).returning('blob_key').execute();
    const notes = files.map(({ blob_key }) => ({ id: newId(), blob_key, due_at: Date.now() }));
    for (const some of slices(notes)) await tx.insertInto('library_garbage').values(some).execute();
  });
  return true;
}

/** Safe in several processes at once: a due blob that nothing uses can never be used again. */
export async function collectGarbage(repository: Repository, blobs: BlobStore, signal: AbortSignal): Promise<void> {
  const { db } = repository;
  while (!signal.aborted) {
    // SQLite's queries never wait, so nothing else would get a turn.
    await nextTurn();
    if (await clearRemoved(repository)) continue;
    // One statement, so that it cannot miss a use that passes from a run to a file.
    const due = await db
      .selectFrom('library_garbage as note')
      .select((eb) => [
        'note.id',
        'note.blob_key',
        eb.selectFrom('library_files').select('node_id').whereRef('blob_key', '=', 'note.blob_key').limit(1).as('file'),
        eb.selectFrom('library_runs').select('node_id').whereRef('source_key', '=', 'note.blob_key').limit(1).as('run'),
      ])
      .where('due_at', '<=', Date.now())
      .orderBy('due_at')
      .limit(200)
      .execute();
    if (!due.length) return;
    const unused = due.filter(({ file, run }) => file === null && run === null);
    for (const some of slices(unused, 8)) await Promise.all(some.map((note) => blobs.delete(note.blob_key, signal)));
    const ids = due.map(({ id }) => id);
    await db.deleteFrom('library_garbage').where('id', 'in', ids).execute();
  }
}
