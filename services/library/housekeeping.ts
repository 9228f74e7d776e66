import type { BlobStore } from '../../shared/store/blob-store.js';
import { watchFor } from '../../shared/store/notifier.js';
import { expireChanges } from './changes/journal.js';
import { collectGarbage } from './files/garbage.js';
import { type Repository, topics } from './store/repository.js';

/** Removes each blob as soon as nothing uses it, until the signal aborts or the store fails. */
export async function runGarbageCollector(
  repository: Repository,
  blobs: BlobStore,
  signal: AbortSignal,
): Promise<void> {
  const poll = () => collectGarbage(repository, blobs, signal).then(() => undefined);
  await watchFor(repository.notifier, topics.garbage, poll, Infinity, signal);
}

/** Removes the events and finished reprocessing batches older than `before`, and the records of expired uploads. */
export async function expireRecords(repository: Repository, before: number, signal: AbortSignal): Promise<void> {
  const { db } = repository;
  await expireChanges(repository, before, signal);
  await db.deleteFrom('library_uploads').where('expires_at', '<', Date.now()).execute();
  await db
    .deleteFrom('library_batches')
    .where('feeding', '=', 0)
    .where('created_at', '<', before)
    .where((eb) =>
      eb.not(eb.exists(eb.selectFrom('library_runs').select('id').whereRef('batch_id', '=', 'library_batches.id'))),
    )
    .execute();
}
