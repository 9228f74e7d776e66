import jwt from 'jsonwebtoken';
import { z } from 'zod';
import { IncompleteUploadError } from '../../../shared/store/blob-store.js';
import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import { localsOf } from '../../../shared/http/exchange.js';
import type { InitiatedUpload } from '../../../shared/protocol/library.js';
import { flag, numeric } from '../../../shared/protocol/values.js';
import { mimeTypeOf, storeUpload } from '../files/binary.js';
import { scheduleBlobCleanup } from '../files/garbage.js';
import { versionNoteSchema } from '../files/versions.js';
import type { Reader } from '../store/repository.js';
import { findById, requireFolder } from '../tree/find.js';
import { checkedName, encodePath } from '../tree/paths.js';
import type { Json, Properties } from '../types.js';
import type { Exchange } from './exchange.js';
import { newBinaryKey, withRequestBody } from './request-body.js';

export interface UploadOptions {
  /** The key that signs upload tokens. */
  secret: string;
  /** How long after its initiation an upload can be completed. */
  seconds: number;
}

const maxFiles = 1000;
const maxPartUrls = 20_000;
/** How long a completion may continue after its token expires. An unused blob is deleted after twice this time. */
const graceMs = 3600_000;

/** The contents of an upload token. They describe the upload fully, so initiating one stores nothing. */
interface UploadClaims {
  org: string;
  folder: string;
  name: string;
  size: number;
  key: string;
  exp: number;
}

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

type Completion = z.output<typeof completionSchema>;

/** If one of these fields is sent once, it applies to every file. That is safe because none of them deletes data. */
const sharedFields = ['createVersion', 'versionLabel', 'versionComment'];

/** Groups the form's fields by file. Each field is repeated once for each file, in the same order. */
function filesIn<Schema extends z.ZodObject>(fields: Properties, schema: Schema): z.output<Schema>[] {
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

export function initiateUpload(exchange: Exchange, folderPath: string, options: UploadOptions): Promise<void> {
  const { repository, reader, blobs, response, publicUrl } = exchange;
  return withRequestBody(exchange, 'none', async ({ properties }) => {
    const folder = await requireFolder(reader, folderPath);
    const expiresInSeconds = Math.ceil(options.seconds);
    const exp = Math.ceil(Date.now() / 1000) + expiresInSeconds;
    let urlCount = 0;
    const files = filesIn(properties, initiationSchema).map(({ fileName, fileSize: size }) => {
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
      const uploadToken = jwt.sign(claims satisfies UploadClaims, options.secret, { noTimestamp: true });
      return {
        fileName,
        mimeType: mimeTypeOf(repository.formats, fileName),
        uploadToken,
        uploadURIs: urls,
        minPartSize,
        maxPartSize,
      };
    });
    const prefix = new URL(publicUrl).pathname.replace(/\/$/, '');
    const completeURI = `${prefix}${encodePath(folder.path)}.completeUpload.json`;
    response.status(201).json({ completeURI, folderPath: folder.path, files } satisfies InitiatedUpload);
  });
}

function verifyUploadToken({ uploadToken, fileName }: Completion, orgId: string, secret: string): UploadClaims {
  let claims: UploadClaims | undefined;
  try {
    claims = jwt.verify(uploadToken, secret, { algorithms: ['HS256'] }) as UploadClaims;
  } catch (error) {
    if (error instanceof jwt.TokenExpiredError) throw expired(fileName);
  }
  if (claims?.org !== orgId) throw new HttpError(400, `uploadToken: not one that was given out for ${fileName}`);
  if (claims.name !== fileName.normalize())
    throw new HttpError(400, `uploadToken: it is for ${claims.name}, not ${fileName}`);
  return claims;
}

const expired = (name: string) => new HttpError(410, `The upload of ${name} has expired. Initiate it again.`);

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

/** Either all the files become assets or none does. A repeated request changes nothing and gets the same response. */
export function completeUpload(exchange: Exchange, { secret }: UploadOptions): Promise<void> {
  const { repository, reader, response, write } = exchange;
  return withRequestBody(exchange, 'none', async ({ properties }) => {
    const uploads = filesIn(properties, completionSchema).map((sent) => {
      const claims = verifyUploadToken(sent, reader.orgId, secret);
      return { sent, claims, mimeType: mimeTypeOf(repository.formats, claims.name, sent.mimeType) };
    });
    // This is the service's signal, not the request's, so the parts are still joined if the client times out and
    // retries.
    const { closing: signal } = localsOf(response);
    for (const { claims, mimeType } of uploads) {
      if (!(await completedAt(reader, claims))) await joinParts(exchange, claims, mimeType, signal);
    }

    const files = await write(async (writer) => {
      async function store({ sent, claims, mimeType }: (typeof uploads)[number]): Promise<string> {
        const { key, size, name, exp } = claims;
        if (Date.now() > exp * 1000 + graceMs) throw expired(name);
        const folder = await findById(writer, claims.folder);
        if (!folder) throw new HttpError(404, `The folder for ${name} has been removed`);
        const options = { ...sent, label: sent.versionLabel, comment: sent.versionComment };
        const { path } = await storeUpload(writer, `${folder.path}/${name}`, { key, size, mimeType }, options);
        const done = { blob_key: key, path, expires_at: exp * 1000 + 2 * graceMs };
        await writer.db.insertInto('library_uploads').values(done).execute();
        return path;
      }
      const stored = [];
      for (const upload of uploads) {
        const filePath = (await completedAt(writer, upload.claims)) ?? (await store(upload));
        stored.push({ fileName: upload.sent.fileName, filePath });
      }
      return stored;
    });
    response.json({ files });
  });
}
