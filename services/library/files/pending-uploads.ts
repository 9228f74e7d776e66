import { HttpError } from '../../../shared/http/errors.js';
import { libraryActor, type Repository, type Writer } from '../store/repository.js';

/**
 * Records initiated uploads. Their parts take room before any asset has them, so together they must fit the quota too.
 * They are counted apart from the stored files, so that an abandoned upload does not use up the library's room.
 */
export async function addPendingUploads(writer: Writer, uploads: { key: string; size: number }[], expiresAt: number) {
  const { db, org, quota } = writer;
  const bytes = uploads.reduce((sum, { size }) => sum + size, 0);
  if (bytes && org.pending_bytes + bytes > quota.maxBytes) {
    throw new HttpError(
      413,
      `Unfinished uploads hold ${org.pending_bytes} bytes, and ${bytes} more would exceed the library's quota of ` +
        `${quota.maxBytes} bytes (--max-library-size). Complete them, or wait until they expire.`,
    );
  }
  const rows = uploads.map(({ key, size }) => ({ blob_key: key, org_id: org.org_id, size, expires_at: expiresAt }));
  await db.insertInto('library_pending_uploads').values(rows).execute();
  org.pending_bytes += bytes;
}

/** A key that is not pending is ignored. */
export async function removePendingUploads({ db, org }: Writer, keys: string[]): Promise<void> {
  const rows = await db.deleteFrom('library_pending_uploads').where('blob_key', 'in', keys).returning('size').execute();
  for (const { size } of rows) org.pending_bytes -= size;
}

export async function expirePendingUploads(repository: Repository, signal: AbortSignal): Promise<void> {
  const expired = repository.db
    .selectFrom('library_pending_uploads')
    .select(['blob_key', 'org_id'])
    .where('expires_at', '<', Date.now())
    .limit(1000);
  for (let rows = await expired.execute(); rows[0] && !signal.aborted; rows = await expired.execute()) {
    const orgId = rows[0].org_id;
    const keys = rows.filter((row) => row.org_id === orgId).map((row) => row.blob_key);
    await repository.write(orgId, libraryActor, (writer) => removePendingUploads(writer, keys));
  }
}
