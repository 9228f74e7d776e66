import type { z } from 'zod';
import { HttpError } from '../../../shared/http/errors.js';
import { localsOf } from '../../../shared/http/exchange.js';
import { IncompleteUploadError } from '../../../shared/store/blob-store.js';
import { firstSliceMs, sliceMs, TimeSlice } from '../../../shared/time-slice.js';
import { checkIsAsset, growthOfUpload, mimeTypeOf, storeUpload } from '../files/binary.js';
import { storedBytesOf } from '../files/files.js';
import { scheduleBlobCleanup } from '../files/garbage.js';
import { removePendingUploads } from '../files/pending-uploads.js';
import { checkQuota } from '../store/quota.js';
import type { Reader, Writer } from '../store/repository.js';
import { findById, findByPath } from '../tree/find.js';
import type { Exchange } from './exchange.js';
import { withRequestBody } from './request-body.js';
import { type UploadClaims, uploadExpired, verifyUploadToken } from './upload-tokens.js';
import { completionSchema, filesIn, type UploadOptions } from './uploads.js';

/** How long a completion may continue after its token expires. An unused blob is deleted after twice this time. */
const graceMs = 3600_000;

interface Upload {
  sent: z.output<typeof completionSchema>;
  claims: UploadClaims;
  mimeType: string;
}

async function completedAt({ db }: Reader, { key }: UploadClaims): Promise<string | undefined> {
  return (await db.selectFrom('library_uploads').select('path').where('blob_key', '=', key).executeTakeFirst())?.path;
}

async function joinParts(
  { repository, blobs }: Exchange,
  claims: UploadClaims,
  contentType: string,
  signal: AbortSignal,
) {
  const { key, size, name } = claims;
  await scheduleBlobCleanup(repository, key, claims.exp * 1000 + 2 * graceMs);
  if (await blobs.commit(key, signal, { size, contentType })) return;
  if (size) throw new IncompleteUploadError(`No part of ${name} has arrived`);
  await blobs.write(key, Buffer.alloc(0), contentType, signal);
}

async function pathOf(reader: Reader, { folder: folderId, name, exp }: UploadClaims): Promise<string> {
  if (Date.now() > exp * 1000 + graceMs) throw uploadExpired(name);
  const folder = await findById(reader, folderId);
  if (!folder) throw new HttpError(404, `The folder for ${name} has been removed`);
  return `${folder.path}/${name}`;
}

/** Many files take several transactions, so whatever would refuse one of them is looked for before the first. */
async function checkAll({ reader, repository }: Exchange, uploads: Upload[]): Promise<void> {
  const slice = new TimeSlice();
  let addedBytes = 0;
  for (const { claims, sent } of uploads) {
    await slice.pauseIfOver();
    if (await completedAt(reader, claims)) continue;
    const existing = await findByPath(reader, await pathOf(reader, claims));
    if (existing) checkIsAsset(existing);
    addedBytes += await growthOfUpload(reader, existing, claims.size, sent);
  }
  checkQuota(repository.quotaBytes, await storedBytesOf(reader), addedBytes);
}

async function store(writer: Writer, { sent, claims, mimeType }: Upload): Promise<string> {
  const { key, size, exp } = claims;
  const options = { ...sent, label: sent.versionLabel, comment: sent.versionComment };
  const { path } = await storeUpload(writer, await pathOf(writer, claims), { key, size, mimeType }, options);
  const done = { blob_key: key, path, expires_at: exp * 1000 + 2 * graceMs };
  await writer.db.insertInto('library_uploads').values(done).execute();
  await removePendingUploads(writer, [key]);
  return path;
}

/** Stores uploads in order, until the slice is over. */
async function storeSome(writer: Writer, uploads: Upload[], slice: TimeSlice) {
  const stored = [];
  for (const upload of uploads) {
    const filePath = (await completedAt(writer, upload.claims)) ?? (await store(writer, upload));
    stored.push({ fileName: upload.sent.fileName, filePath });
    if (slice.isOver()) break;
  }
  return stored;
}

/** A repeated request stores only the files that are still missing, and gets the same response. */
export function completeUpload(exchange: Exchange, { secret }: UploadOptions): Promise<void> {
  const { repository, reader, response, write } = exchange;
  return withRequestBody(exchange, 'none', async ({ properties }) => {
    const slice = new TimeSlice();
    const uploads: Upload[] = [];
    for (const sent of filesIn(properties, completionSchema)) {
      const claims = verifyUploadToken(sent.uploadToken, sent.fileName, reader.orgId, secret);
      uploads.push({ sent, claims, mimeType: mimeTypeOf(repository.formats, claims.name, sent.mimeType) });
      await slice.pauseIfOver();
    }
    // This is the service's signal, not the request's, so the parts are still joined if the client times out and
    // retries.
    const { closing: signal } = localsOf(response);
    for (const { claims, mimeType } of uploads) {
      if (await completedAt(reader, claims)) await slice.pauseIfOver();
      else await joinParts(exchange, claims, mimeType, signal);
    }

    if (uploads.length > 1) await checkAll(exchange, uploads);
    const files = [];
    while (files.length < uploads.length) {
      const [rest, lengthMs]: [Upload[], number] = [uploads.slice(files.length), files.length ? sliceMs : firstSliceMs];
      files.push(...(await write((writer) => storeSome(writer, rest, new TimeSlice(lengthMs)))));
    }
    response.json({ files });
  });
}
