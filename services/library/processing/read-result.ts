import { buffer } from 'node:stream/consumers';
import { z } from 'zod';
import { Reason } from '../../../shared/protocol/errors.js';
import type { RenditionEvent } from '../../../shared/protocol/events.js';
import { formatOf } from '../../../shared/protocol/instructions.js';
import { BlobNotFoundError, type BlobStore } from '../../../shared/store/blob-store.js';
import { mimeTypeOf } from '../files/binary.js';
import type { StoredFile } from '../files/files.js';
import type { Extract } from '../tree/node.js';
import { nameProblem } from '../tree/paths.js';
import { countValues } from '../tree/properties.js';
import type { Formats, Json } from '../types.js';
import { targetKey } from './runs.js';

const maxXmpBytes = 16 * 1024 ** 2;
const maxTextBytes = 4 * 1024 ** 2;
/** Each property becomes an event, in the transaction that stores it. */
const maxExtractedValues = 10_000;
const maxExtractedNames = 2000;

/**
 * Parses a rendition in a worker process, because no service reads a file. The answer is JSON of a bounded size.
 * `metadata` is read from an XMP document, and `terms` from a plain text.
 */
export type ParseInWorker = (kind: 'metadata' | 'terms', bytes: Buffer, signal: AbortSignal) => Promise<unknown>;

export interface ResultDependencies {
  blobs: BlobStore;
  formats: Formats;
  parseInWorker: ParseInWorker;
}

const userDataSchema = z.object({ runId: z.string().regex(/^\w+$/), index: z.int().min(0) });

const extractSchema = z.object({
  // The answer was parsed from JSON, so its values need no check, which would be slow for many.
  properties: z.record(z.string(), z.custom<Json>()),
  namespaces: z.record(z.string(), z.string()),
  xmpBags: z.array(z.string()),
  xmpAlts: z.array(z.string()),
});

const termsSchema = z.array(z.string());

/** One rendition's outcome, with all that has to be read from the blob store before its transaction. */
export interface Result {
  runId: string;
  index: number;
  file?: StoredFile;
  extract?: Omit<Extract, 'rendition'>;
  terms?: string[];
  error?: { reason: string; message: string; failedTransfer?: 'source' | 'target' };
}

type Contents = Pick<Result, 'extract' | 'terms' | 'error'>;

export const genericError = (message: string) => ({ error: { reason: Reason.GenericError, message } });

function readStart(
  blobs: BlobStore,
  { key, size }: StoredFile,
  maxBytes: number,
  signal: AbortSignal,
): Promise<Buffer> {
  return blobs.read(key, signal, size > maxBytes ? { start: 0, end: maxBytes - 1 } : undefined).then(buffer);
}

/** What is left out stays in the XMP rendition. */
function withinLimits({ properties, namespaces, xmpBags, xmpAlts }: Omit<Extract, 'rendition'>) {
  let values = 0;
  const kept = Object.entries(properties).filter(([, value]) => {
    const count = countValues(value);
    return values + count <= maxExtractedValues && (values += count);
  });
  return {
    properties: Object.fromEntries(kept),
    namespaces: Object.fromEntries(Object.entries(namespaces).slice(0, maxExtractedNames)),
    xmpBags: xmpBags.slice(0, maxExtractedNames),
    xmpAlts: xmpAlts.slice(0, maxExtractedNames),
  };
}

async function readMetadata(
  { blobs, parseInWorker }: ResultDependencies,
  file: StoredFile,
  signal: AbortSignal,
): Promise<Contents> {
  const failure = (cause: string) => genericError(`The rendition cannot be merged into the metadata. ${cause}`);
  if (file.size > maxXmpBytes) return failure(`It is larger than the limit of ${maxXmpBytes} bytes`);
  const bytes = await readStart(blobs, file, maxXmpBytes, signal);
  try {
    const extract = extractSchema.parse(await parseInWorker('metadata', bytes, signal));
    const properties = Object.entries(extract.properties).filter(([name]) => !nameProblem(name));
    return { extract: withinLimits({ ...extract, properties: Object.fromEntries(properties) }) };
  } catch (error) {
    signal.throwIfAborted();
    return failure((error as Error).message);
  }
}

async function readTerms(
  { blobs, parseInWorker }: ResultDependencies,
  file: StoredFile,
  signal: AbortSignal,
): Promise<Contents> {
  const bytes = await readStart(blobs, file, maxTextBytes, signal);
  try {
    return { terms: termsSchema.parse(await parseInWorker('terms', bytes, signal)) };
  } catch (error) {
    signal.throwIfAborted();
    return genericError(`The rendition cannot be indexed for search. ${(error as Error).message}`);
  }
}

async function readContents(
  dependencies: ResultDependencies,
  format: string | undefined,
  file: StoredFile,
  signal: AbortSignal,
): Promise<Contents> {
  if (format === 'xmp' || file.mimeType === 'application/rdf+xml') return readMetadata(dependencies, file, signal);
  if (/^(text|application)\/xml$/.test(file.mimeType)) {
    // Other XML is merged if it holds XMP, and it is no failure if it does not.
    return { extract: (await readMetadata(dependencies, file, signal)).extract };
  }
  return format === 'text' || file.mimeType === 'text/plain' ? readTerms(dependencies, file, signal) : {};
}

/** Returns undefined for the event of a job that the library did not submit. It stores nothing, so it may be repeated. */
export async function readResult(
  event: RenditionEvent,
  dependencies: ResultDependencies,
  signal: AbortSignal,
): Promise<Result | undefined> {
  const { blobs, formats } = dependencies;
  const userData = userDataSchema.safeParse(event.rendition.userData).data;
  if (!userData) return undefined;
  const { runId, index } = userData;
  if (event.type === 'rendition_failed') {
    const { errorReason: reason, errorMessage: message, failedTransfer } = event;
    return { runId, index, error: { reason, message, failedTransfer } };
  }
  const key = targetKey(runId, index);
  const { metadata, warnings } = event;
  // A worker that uploads by itself reports no size, and one that only has a side effect writes no blob.
  const stored = metadata['repo:size'] === undefined ? await blobs.stat(key, signal) : undefined;
  const size = metadata['repo:size'] ?? stored?.size;
  if (size === undefined) return { runId, index };
  const mimeType = mimeTypeOf(formats, String(event.rendition.name), metadata['dc:format'] ?? stored?.contentType);
  const file = {
    key,
    runId,
    size,
    mimeType,
    warnings,
    width: metadata['tiff:ImageWidth'],
    height: metadata['tiff:ImageLength'],
  };
  try {
    return { runId, index, file, ...(await readContents(dependencies, formatOf(event.rendition), file, signal)) };
  } catch (error) {
    if (!(error instanceof BlobNotFoundError)) throw error;
    return { runId, index, ...genericError('The rendition is not in the blob store') };
  }
}
