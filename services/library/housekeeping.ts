import type { BlobStore } from '../../shared/store/blob-store.js';
import { watchFor } from '../../shared/store/notifier.js';
import { TimeSlice } from '../../shared/time-slice.js';
import { expireChanges } from './changes/journal.js';
import { collectGarbage } from './files/garbage.js';
import { expirePendingUploads } from './files/pending-uploads.js';
import { type Repository, topics } from './store/repository.js';
import { advanceOperation } from './tree/operations.js';

const rowsPerDelete = 1000;
/** A refusal is kept this long, for the request that waits for it. */
const refusalRetentionMs = 3600_000;

/** Removes each blob as soon as nothing uses it, until the signal aborts or the store fails. */
export async function runGarbageCollector(
  repository: Repository,
  blobs: BlobStore,
  signal: AbortSignal,
): Promise<void> {
  const poll = () => collectGarbage(repository, blobs, signal).then(() => undefined);
  await watchFor(repository.notifier, topics.garbage, poll, Infinity, signal);
}

/**
 * Finishes the stored copies, moves and deletes, until the signal aborts or the store fails. In each round, every
 * organisation gets one slice, for the operation that has waited longest. `onError` gets the error of a single slice.
 */
export async function runOperations(repository: Repository, onError: (error: unknown) => void, signal: AbortSignal) {
  const unfinished = repository.db
    .selectFrom('library_operations')
    .select(['org_id', 'id'])
    .where('refused', '=', 0)
    .orderBy('updated_at', 'desc');

  async function poll(): Promise<undefined> {
    const failed = new Set<string>();
    while (!signal.aborted) {
      const rows = (await unfinished.execute()).filter(({ id }) => !failed.has(id));
      if (!rows.length) break;
      for (const [orgId, id] of new Map(rows.map((row) => [row.org_id, row.id]))) {
        await advanceOperation(repository, orgId, id).catch((error: unknown) => {
          failed.add(id);
          onError(error);
        });
      }
    }
    return undefined;
  }
  await watchFor(repository.notifier, topics.operations, poll, Infinity, signal);
}

/** Removes the events and finished reprocessing batches older than `before`, and the records of expired uploads. */
export async function expireRecords(repository: Repository, before: number, signal: AbortSignal): Promise<void> {
  const { db } = repository;
  await expireChanges(repository, before, signal);
  await expirePendingUploads(repository, signal);
  const uploads = db.selectFrom('library_uploads').select('blob_key').where('expires_at', '<', Date.now());
  const batches = db
    .selectFrom('library_batches as batch')
    .select('id')
    .where('feeding', '=', 0)
    .where('created_at', '<', before)
    .where((eb) => eb.not(eb.exists(eb.selectFrom('library_runs').select('id').whereRef('batch_id', '=', 'batch.id'))));
  const deletions = [
    db.deleteFrom('library_uploads').where('blob_key', 'in', uploads.limit(rowsPerDelete)),
    db.deleteFrom('library_batches').where('id', 'in', batches.limit(rowsPerDelete)),
    db
      .deleteFrom('library_operations')
      .where('refused', '=', 1)
      .where('updated_at', '<', Date.now() - refusalRetentionMs),
  ];
  const slice = new TimeSlice();
  for (const deletion of deletions) {
    while (!signal.aborted && (await deletion.executeTakeFirstOrThrow()).numDeletedRows) await slice.pauseIfOver();
  }
}
