import { isUtf8 } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { PassThrough, type Readable } from 'node:stream';
import { z } from 'zod';
import { BlobTooLargeError } from '../../../shared/store/blob-store.js';
import { bytesReader, jsonReader } from '../../../shared/http/body.js';
import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import { signalOf } from '../../../shared/http/exchange.js';
import { fieldsIn, isMultipart, readMultipart } from '../../../shared/http/form.js';
import { bounded } from '../../../shared/protocol/values.js';
import { mimeTypeOf } from '../files/binary.js';
import { type StoredFile, storedBytesOf } from '../files/files.js';
import { scheduleBlobCleanup } from '../files/garbage.js';
import { checkQuota } from '../store/quota.js';
import type { Formats, Json, Properties } from '../types.js';
import type { Exchange } from './exchange.js';

/** How long a request may take to send its file. The blob is deleted an hour after that, unless something uses it. */
const maxUploadMs = 24 * 3600_000;

/** The limits on a JSON body and on a form. Each leaves room for the largest valid request. */
export const maxBodyValues = 50_000;
const maxFormFields = 20_000;

export const newBinaryKey = (): string => `library/binaries/${randomUUID()}`;

export interface ReceivedFile {
  key: string;
  size: number;
  statedType?: string;
  fileName?: string;
}

/** The body of a POST or PUT, which may be JSON, a form or a file. */
export interface RequestBody {
  classes: string[];
  properties: Properties;
  file?: ReceivedFile;
  /** True if the body was JSON with keys that a Siren entity does not have. */
  isBareJson?: boolean;
}

export const storedAs = (formats: Formats, name: string, { key, size, statedType }: ReceivedFile): StoredFile => ({
  key,
  size,
  mimeType: mimeTypeOf(formats, name, statedType),
});

export const sirenBodySchema = z.looseObject({
  class: z.union([z.string(), bounded(z.array(z.string()))]).optional(),
  properties: z.record(z.string(), z.unknown()).optional(),
});

/** The body is either a Siren entity or only its properties. */
function fromJson(value: unknown): RequestBody {
  const { class: classes = [], properties, ...rest } = parseOrRefuse(sirenBodySchema, value ?? {});
  const isBareJson = Object.keys(rest).some((name) => !['entities', 'links', 'metadata'].includes(name));
  return { classes: [classes].flat(), properties: (properties ?? rest) as Properties, isBareJson };
}

/** Converts form fields to properties. A repeated field becomes a list. */
export function propertiesIn(fields: Iterable<[string, string]>): Properties {
  const lists = new Map<string, string[]>();
  for (const [name, value] of fields) {
    const list = lists.get(name) ?? [];
    list.push(value);
    lists.set(name, list);
  }
  lists.delete('_charset_');
  return Object.fromEntries(
    [...lists].map(([name, list]): [string, Json] => [name, list.length > 1 ? list : (list[0] ?? '')]),
  );
}

async function readUrlEncoded({ request, response, limits }: Exchange): Promise<RequestBody> {
  const bytes = await bytesReader(limits.bodyBytes)(request, response);
  // curl sends any body as a urlencoded form by default, so check that this really is one.
  if (/^\s*\{/.test(bytes.toString('utf8', 0, 64))) {
    throw new HttpError(415, 'The request body is JSON, so its Content-Type must be application/json');
  }
  if (!isUtf8(bytes) || bytes.includes(0) || (bytes.length && !bytes.includes('='))) {
    throw new HttpError(415, "The request body is not a form. To send a file, set Content-Type to the file's type.");
  }
  const text = bytes.toString().trim();
  if (text.split('&', maxFormFields + 1).length > maxFormFields) {
    throw new HttpError(413, `The form has more than the limit of ${maxFormFields} fields`);
  }
  return { classes: [], properties: propertiesIn(new URLSearchParams(text)) };
}

type Store = (content: Readable, statedType?: string, fileName?: string) => Promise<ReceivedFile>;

async function readMultipartForm({ request, limits }: Exchange, store: Store | undefined): Promise<RequestBody> {
  let file: Promise<ReceivedFile> | undefined;
  const parts = await readMultipart(request, {
    maxFieldBytes: limits.bodyBytes,
    async readFile(content, { filename, mimeType }) {
      if (!store || file) throw new HttpError(400, `This request takes ${store ? 'one' : 'no'} file`);
      // The parser reports text/plain for a part that states no type.
      return (file = store(content, mimeType === 'text/plain' ? undefined : mimeType, filename));
    },
  });
  return { classes: [], properties: propertiesIn(fieldsIn(parts)), file: await file };
}

/** Whether a route accepts a file. With `only`, any body except a multipart form is the file, even JSON. */
type Files = 'none' | 'allowed' | 'only';

/** Adobe's documentation spells the type without `x-`. */
const formTypes = ['urlencoded', 'application/www-form-urlencoded'];
const jsonTypes = ['json', '+json'];

/**
 * Whether an empty body was meant as a file. fetch sends an empty string as `text/plain;charset=UTF-8`, which is not.
 */
const statesFileType = (request: Exchange['request']): boolean =>
  request.is([...formTypes, ...jsonTypes, 'multipart/form-data']) === false &&
  !['', 'text/plain;charset=UTF-8'].includes(request.get('content-type') ?? '');

async function read(exchange: Exchange, files: Files, store: Store): Promise<RequestBody> {
  const { request, response, limits } = exchange;
  const length = Number(request.get('content-length') ?? (request.get('transfer-encoding') ? NaN : 0));
  if (length === 0 && files !== 'none' && statesFileType(request)) throw new HttpError(400, 'The file is empty');
  if (length === 0) return { classes: [], properties: {} };
  if (isMultipart(request)) return readMultipartForm(exchange, files === 'none' ? undefined : store);
  if (files !== 'only' && request.is(formTypes)) return readUrlEncoded(exchange);
  if (files === 'none' || (files === 'allowed' && request.is(jsonTypes))) {
    return fromJson((await jsonReader(limits, maxBodyValues)(request, response)).value);
  }
  if (length > limits.sourceBytes) throw new BlobTooLargeError(limits.sourceBytes);
  if ((request.get('content-encoding') ?? 'identity') !== 'identity') {
    throw new HttpError(415, 'A file is sent as it is, with no Content-Encoding');
  }
  // A POST replaces nothing, so one that cannot fit is refused before its content is stored.
  if (request.method === 'POST' && length) {
    checkQuota(exchange.repository.quotaBytes, await storedBytesOf(exchange.reader), length);
  }
  // A failed write destroys its input stream. If that were the request itself, the error response could not be sent.
  const content = request.pipe(new PassThrough());
  return { classes: [], properties: {}, file: await store(content, request.get('content-type')) };
}

/** Reads a request's body and acts on it. A file goes straight to the blob store, and is removed if `act` fails. */
export async function withRequestBody(
  exchange: Exchange,
  files: Files,
  act: (body: RequestBody) => Promise<void>,
): Promise<void> {
  const { repository, blobs, request, response } = exchange;
  const key = newBinaryKey();
  const signal = signalOf(response);
  let storing: Promise<ReceivedFile> | undefined;

  async function store(content: Readable, statedType?: string, fileName?: string): Promise<ReceivedFile> {
    const deadline = Date.now() + maxUploadMs;
    await scheduleBlobCleanup(repository, key, deadline + 3600_000);
    const { size } = await blobs.write(
      key,
      content,
      mimeTypeOf(repository.formats, fileName ?? '', statedType),
      signal,
    );
    if (Date.now() > deadline) throw new HttpError(408, 'The file took more than a day to arrive');
    if (!size) throw new HttpError(400, 'The file is empty');
    return { key, size, statedType, fileName };
  }

  try {
    await act(await read(exchange, files, (...sent) => (storing = store(...sent))));
  } catch (error) {
    request.unpipe().resume();
    // If this fails too, the cleanup that `store` scheduled deletes the blob a day later.
    void storing?.then(() => scheduleBlobCleanup(repository, key, Date.now())).catch(() => undefined);
    throw error;
  }
}
