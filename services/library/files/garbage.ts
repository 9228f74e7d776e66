import type { BlobStore } from '../../../shared/blob-store.js';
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

/** Safe in several processes at once: a due blob that nothing uses can never be used again. */
export async function collectGarbage({ db }: Repository, blobs: BlobStore, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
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
