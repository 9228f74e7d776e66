import { readFile } from 'node:fs/promises';
import { defaultLimits } from '../../../shared/protocol/limits.js';
import { SourceCorruptError } from '../../../shared/protocol/errors.js';
import { withByteSource } from '../containers/byte-source.js';
import { hasAllScans, repairHeader } from '../containers/jpeg-repair.js';
import { frameOf, lacksEndMarker, markers, readSegments, splitJpeg } from '../containers/jpeg.js';

/** Each block of 64 pixels takes at least one bit. */
const maxPixelsPerByte = 8 * 64;
/** The blocks that are coded together are at most this high. */
const maxRowsOfBlocks = 32;

/** Returns a JPEG as it is, or with the end marker that it lacks. Throws `SourceCorrupt` if it lacks more than that. */
export async function withEndMarker(file: string | Buffer): Promise<string | Buffer> {
  if (!withByteSource(file, (source) => lacksEndMarker(source, readSegments(source)))) return file;
  const jpeg = repairHeader(typeof file === 'string' ? await readFile(file) : file);
  if (hasAllScans(jpeg)) {
    // An interrupted copy may be filled up with zeros, which decode without an error. So the data must be whole without
    // its last zeros, or else need exactly all of them, as a flat background does.
    const data = jpeg.subarray(0, jpeg.findLastIndex((byte) => byte !== 0xff) + 1);
    const last = data.findLastIndex((byte) => byte !== 0);
    // The zero that follows 0xFF is part of the data.
    const trimmed = data.subarray(0, last + (data[last] === 0xff ? 2 : 1));
    if (await isWhole(trimmed)) return closed(trimmed);
    if (trimmed.length < data.length && (await isWhole(data)) && !(await isWhole(data.subarray(0, -1)))) {
      return closed(data);
    }
  }
  throw new SourceCorruptError('The JPEG is cut off before the end of its image data');
}

const closed = (...parts: Buffer[]): Buffer => Buffer.concat([...parts, Buffer.of(0xff, markers.endOfImage)]);

/**
 * libjpeg warns if the marker comes while it still needs data, but libvips misses a warning about the last rows. Those
 * are whole if they come out the same whatever follows the data.
 */
async function isWhole(data: Buffer): Promise<boolean> {
  const { width = 0, height = 0 } = frameOf(splitJpeg(data).segments) ?? {};
  if (height === 0 || width * height > data.length * maxPixelsPerByte) return false;
  const { default: sharp } = await import('sharp');
  const top = Math.max(0, height - maxRowsOfBlocks);
  const lastRows = (jpeg: Buffer, failOn: 'warning' | 'none') =>
    sharp(jpeg, { failOn, unlimited: true, ignoreIcc: true, limitInputPixels: defaultLimits.pixels })
      .extract({ left: 0, top, width, height: height - top })
      .raw()
      .toBuffer()
      .catch(() => undefined);

  const rows = await lastRows(closed(data), 'warning');
  for (const filler of [0xa5, 0x3c, 0xdb]) {
    if (!rows || !(await lastRows(closed(data, Buffer.alloc(256, filler)), 'none'))?.equals(rows)) return false;
  }
  return true;
}
