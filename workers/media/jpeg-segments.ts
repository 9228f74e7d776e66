import type { FileHandle } from 'node:fs/promises';
import { SourceCorruptError } from '../../shared/protocol/errors.js';
import { readRange } from './read-range.js';

export interface JpegSegment {
  marker: number;
  /** What follows the marker and the length. */
  content: Buffer;
  /** The position in the file of the byte after it. */
  end: number;
}

const startOfScan = 0xda;
const endOfImage = 0xd9;
/** Always enough for one whole segment. */
const windowBytes = 128 * 1024;
const mostSegments = 4096;

/** Padding, a stuffed zero, or a marker with no length after it. */
const standsAlone = (marker: number): boolean => marker === 0xff || marker <= 1 || (marker >= 0xd0 && marker <= 0xd8);

const cutOff = () => new SourceCorruptError('The JPEG is cut off before the end of its image data');

/** A JPEG's segments, up to and with the header of its first scan. Stray bytes between them are skipped, as decoders do. */
export async function readJpegSegments(file: FileHandle): Promise<JpegSegment[]> {
  const segments: JpegSegment[] = [];
  for (let start = 2; ;) {
    const window = await readRange(file, start, windowBytes);
    let at = 0;
    while (at + 4 <= window.length) {
      const marker = window.readUInt8(at + 1);
      if (window[at] !== 0xff || standsAlone(marker)) {
        at++;
        continue;
      }
      if (marker === endOfImage) throw new SourceCorruptError('The JPEG has no image data');
      const end = at + 2 + Math.max(2, window.readUInt16BE(at + 2));
      if (end > window.length) break;
      segments.push({ marker, content: window.subarray(at + 4, end), end: start + end });
      if (marker === startOfScan) return segments;
      if (segments.length > mostSegments) throw new SourceCorruptError(`The JPEG has over ${mostSegments} segments`);
      at = end;
    }
    if (window.length < windowBytes) throw cutOff();
    start += at;
  }
}

/**
 * Throws unless the image's end marker follows `scanStart`. Image data cannot hold that marker by chance, and it need not
 * be last: phones append videos and depth maps. The search runs backward, so that it is nearly always over at once.
 */
export async function requireJpegEnd(file: FileHandle, scanStart: number, size: number): Promise<void> {
  const marker = Buffer.of(0xff, endOfImage);
  for (let end = size, length = 4096; end > scanStart; end -= length, length = windowBytes) {
    const start = Math.max(scanStart, end - length);
    if ((await readRange(file, start, end - start + 1)).includes(marker)) return;
  }
  throw cutOff();
}

/** What follows `signature` in each segment of a marker that begins with it. */
export function payloadsOf(segments: JpegSegment[], marker: number, signature: string): Buffer[] {
  return segments
    .filter((it) => it.marker === marker && it.content.toString('latin1', 0, signature.length) === signature)
    .map(({ content }) => content.subarray(signature.length));
}
