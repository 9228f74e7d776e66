import { buffer } from 'node:stream/consumers';
import { z } from 'zod';
import { BlobNotFoundError, type BlobStore } from '../../../shared/store/blob-store.js';
import type { RenditionEvent } from '../../../shared/protocol/events.js';
import { formatOf } from '../../../shared/protocol/instructions.js';
import { decodeText } from '../../../shared/text/decode.js';
import { parseXmp, type XmpValue } from '../../../workers/media/xmp/index.js';
import { mimeTypeOf } from '../files/binary.js';
import type { StoredFile } from '../files/files.js';
import { termsOf } from '../search/terms.js';
import type { Extract } from '../tree/node.js';
import { nameProblem } from '../tree/paths.js';
import type { Json } from '../types.js';
import { targetKey } from './runs.js';

const mostXmpBytes = 16 * 1024 ** 2;
const mostTextBytes = 4 * 1024 ** 2;
/** A longer value, such as an embedded preview, stays in the XMP rendition alone. */
const longestValue = 64 * 1024;
const mostMetadata = 1024 ** 2;

/** XMP has no types, but people expect to compare these. */
const numeric = /^(tiff:(Image(Width|Length)|Orientation)|exif:Pixel[XY]Dimension|xmp:Rating|xmpTPg:NPages|dam:size)$/;

const placeSchema = z.object({ runId: z.string().regex(/^\w+$/), index: z.int().min(0) });

/** One rendition's outcome, with all that has to be read from the blob store before its transaction. */
export interface Result {
  runId: string;
  index: number;
  file?: StoredFile;
  extract?: Omit<Extract, 'rendition'>;
  terms?: string[];
  error?: { reason: string; message: string };
}

function plain(name: string, value: XmpValue, alternatives: string[]): Json {
  if (typeof value === 'string')
    return numeric.test(name) && /^-?\d{1,15}(\.\d+)?$/.test(value) ? Number(value) : value;
  if (Array.isArray(value) || !alternatives.includes(name)) return value;
  return value['x-default'] ?? Object.values(value)[0] ?? '';
}

/** XMP as an asset's metadata: a text in several languages becomes its default one. */
export function extractOf(xmp: Uint8Array): Omit<Extract, 'rendition'> {
  const parsed = parseXmp(xmp);
  let room = mostMetadata;
  const properties = Object.entries(parsed.properties)
    .map(([name, value]) => [name, plain(name, value, parsed.xmpAlts)] as const)
    .filter(([name, value]) => {
      const { length } = JSON.stringify(value);
      return !nameProblem(name) && length <= longestValue && (room -= name.length + length) >= 0;
    });
  return { ...parsed, properties: Object.fromEntries(properties) };
}

async function contentsOf(event: RenditionEvent, file: StoredFile, read: (most: number) => Promise<Buffer>) {
  const format = formatOf(event.rendition);
  const isXmp = format === 'xmp' || file.mimeType === 'application/rdf+xml';
  if (isXmp || /^(text|application)\/xml$/.test(file.mimeType)) {
    const bytes = file.size > mostXmpBytes ? undefined : await read(mostXmpBytes);
    try {
      if (!bytes) throw new Error(`It is larger than the limit of ${mostXmpBytes} bytes`);
      return { extract: extractOf(bytes) };
    } catch (error) {
      const message = `The rendition cannot be merged into the metadata. ${(error as Error).message}`;
      return isXmp ? { error: { reason: 'GenericError', message } } : {};
    }
  }
  if (format !== 'text' && file.mimeType !== 'text/plain') return {};
  return { terms: [...termsOf([decodeText(await read(mostTextBytes))])] };
}

/** Undefined for the event of a job that the library did not submit. */
export async function resultOf(
  event: RenditionEvent,
  blobs: BlobStore,
  signal: AbortSignal,
): Promise<Result | undefined> {
  const place = placeSchema.safeParse(event.rendition.userData).data;
  if (!place) return undefined;
  const { runId, index } = place;
  if (event.type === 'rendition_failed') {
    return { runId, index, error: { reason: event.errorReason, message: event.errorMessage } };
  }
  const key = targetKey(runId, index);
  const { metadata } = event;
  // A worker that uploads by itself states nothing, and one that only has an effect writes nothing.
  const stored = metadata['repo:size'] === undefined ? await blobs.stat(key, signal) : undefined;
  const size = metadata['repo:size'] ?? stored?.size;
  if (size === undefined) return { runId, index };
  const mimeType = mimeTypeOf(String(event.rendition.name), metadata['dc:format'] ?? stored?.contentType);
  const file = { key, runId, size, mimeType, width: metadata['tiff:ImageWidth'], height: metadata['tiff:ImageLength'] };

  const read = async (most: number): Promise<Buffer> =>
    buffer(await blobs.read(key, signal, size > most ? { start: 0, end: most - 1 } : undefined));
  try {
    return { runId, index, file, ...(await contentsOf(event, file, read)) };
  } catch (error) {
    if (!(error instanceof BlobNotFoundError)) throw error;
    return { runId, index, error: { reason: 'GenericError', message: 'The rendition is not in the blob store' } };
  }
}
