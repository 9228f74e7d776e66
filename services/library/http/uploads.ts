import type { KeyObject } from 'node:crypto';
import { z } from 'zod';
import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import type { InitiatedUpload } from '../../../shared/protocol/library.js';
import { flag, numeric } from '../../../shared/protocol/values.js';
import { TimeSlice } from '../../../shared/time-slice.js';
import { mimeTypeOf } from '../files/binary.js';
import { bytesOfFiles, storedBytesOf } from '../files/files.js';
import { addPendingUploads } from '../files/pending-uploads.js';
import { versionNoteSchema } from '../files/versions.js';
import { checkQuota } from '../store/quota.js';
import { findByPath, requireFolder } from '../tree/find.js';
import type { Node } from '../tree/node.js';
import { checkedName, encodePath } from '../tree/paths.js';
import type { Json, Properties } from '../types.js';
import type { Exchange } from './exchange.js';
import { newBinaryKey, withRequestBody } from './request-body.js';
import { signUploadToken, type UploadClaims } from './upload-tokens.js';

export interface UploadOptions {
  /** The key that signs upload tokens. */
  secret: KeyObject;
  /** How long after its initiation an upload can be completed. */
  seconds: number;
}

const maxFiles = 1000;
const maxPartUrls = 20_000;

export const initiationSchema = z.object({ fileName: z.string(), fileSize: numeric(z.int().min(0)) });

export const completionSchema = z.object({
  fileName: z.string(),
  uploadToken: z.string(),
  mimeType: z.string().optional(),
  createVersion: flag.optional().describe('Keeps an asset of that name as a version'),
  versionLabel: versionNoteSchema.shape.label,
  versionComment: versionNoteSchema.shape.comment,
  replace: flag.optional().describe('Deletes an asset of that name first'),
});

/** If one of these fields is sent once, it applies to every file. That is safe because none of them deletes data. */
const sharedFields = ['createVersion', 'versionLabel', 'versionComment'];

/** Groups the form's fields by file. Each field is repeated once for each file, in the same order. */
export function filesIn<Schema extends z.ZodObject>(fields: Properties, schema: Schema): z.output<Schema>[] {
  const valuesOf = (name: string): Json[] =>
    fields[name] === undefined ? [] : Array.isArray(fields[name]) ? fields[name] : [fields[name]];
  const { length } = valuesOf('fileName');
  if (!length) throw new HttpError(400, 'fileName: required');
  if (length > maxFiles) throw new HttpError(400, `fileName: more than the limit of ${maxFiles} files a request`);
  const columns = Object.keys(schema.shape).map((name) => {
    const values = valuesOf(name);
    const isShared = values.length === 1 && sharedFields.includes(name);
    if (values.length && values.length !== length && !isShared) {
      throw new HttpError(400, `${name}: expected one for each of the ${length} files, not ${values.length}`);
    }
    return { name, at: (index: number) => values[isShared ? 0 : index] };
  });
  return Array.from({ length }, (_, index) => {
    const file = columns.map(({ name, at }) => [name, at(index) === '' ? undefined : at(index)]);
    return parseOrRefuse(schema, Object.fromEntries(file), length > 1 ? ['files', index] : []);
  });
}

/** Refuses uploads that cannot fit the quota, before their content is sent. Completion checks the exact amount. */
async function checkRoom({ reader, repository }: Exchange, folder: Node, uploads: UploadClaims[]): Promise<void> {
  const storedBytes = await storedBytesOf(reader);
  let addedBytes = uploads.reduce((sum, { size }) => sum + size, 0);
  const slice = new TimeSlice();
  for (const { name } of uploads) {
    if (storedBytes + addedBytes <= repository.quotaBytes) return;
    // At best, the upload replaces an asset with all its versions.
    const existing = await findByPath(reader, `${folder.path}/${name}`);
    if (existing) addedBytes -= await bytesOfFiles(reader, [existing.id], 'all');
    await slice.pauseIfOver();
  }
  checkQuota(repository.quotaBytes, storedBytes, addedBytes);
}

export function initiateUpload(exchange: Exchange, folderPath: string, options: UploadOptions): Promise<void> {
  const { repository, reader, blobs, response, publicUrl } = exchange;
  return withRequestBody(exchange, 'none', async ({ properties }) => {
    const folder = await requireFolder(reader, folderPath);
    const expiresInSeconds = Math.ceil(options.seconds);
    const exp = Math.ceil(Date.now() / 1000) + expiresInSeconds;
    const uploads: UploadClaims[] = [];
    const files: InitiatedUpload['files'] = [];
    const slice = new TimeSlice();
    let urlCount = 0;
    for (const { fileName, fileSize: size } of filesIn(properties, initiationSchema)) {
      const claims = {
        org: reader.orgId,
        folder: folder.id,
        name: checkedName(fileName),
        size,
        key: newBinaryKey(),
        exp,
      };
      const { urls, minPartSize, maxPartSize } = blobs.partUrls(claims.key, { expiresInSeconds, size });
      if ((urlCount += urls.length) > maxPartUrls) {
        throw new HttpError(413, `These files need more than the limit of ${maxPartUrls} part URLs a request`);
      }
      const mimeType = mimeTypeOf(repository.formats, fileName);
      const uploadToken = signUploadToken(claims, options.secret);
      uploads.push(claims);
      files.push({ fileName, mimeType, uploadToken, uploadURIs: urls, minPartSize, maxPartSize });
      await slice.pauseIfOver();
    }
    await checkRoom(exchange, folder, uploads);
    await exchange.write((writer) => addPendingUploads(writer, uploads, exp * 1000));
    const prefix = new URL(publicUrl).pathname.replace(/\/$/, '');
    const completeURI = `${prefix}${encodePath(folder.path)}.completeUpload.json`;
    response.status(201).json({ completeURI, folderPath: folder.path, files } satisfies InitiatedUpload);
  });
}
