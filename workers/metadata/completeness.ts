import { readBmpHeader, requireBmpRows } from '../media/decoders/bmp-header.js';
import { withByteReader, type ByteReader } from '../media/decoders/byte-reader.js';
import { readPsdHeader, readPsdSections } from '../media/decoders/psd-header.js';
import { openPlanes } from '../media/decoders/psd-planes.js';
import { SourceUnsupportedError } from '../../shared/protocol/errors.js';
import type { Tags } from '../media/xmp/exiftool.js';

type Check = (file: ByteReader, tags: Tags) => Promise<void> | void;

function checkTiff(file: ByteReader, tags: Tags): void {
  const numbers = (...names: string[]) => (tags.text(...names) ?? '').split(' ').map(Number);
  const lengths = numbers('IFD0:StripByteCounts', 'IFD0:TileByteCounts');
  const starts = numbers('IFD0:StripOffsets', 'IFD0:TileOffsets');
  const claimedEnd = starts.reduce((last, start, index) => Math.max(last, start + (lengths[index] ?? 0)), 0);
  // Some writers count the last strip of plain pixels as a full one, and readers forgive it.
  const isPlain = tags.number('IFD0:Compression') === 1 && tags.text('IFD0:StripOffsets') !== undefined;
  const [width = 0, height = 0] = numbers('Composite:ImageSize');
  const bits = numbers('IFD0:BitsPerSample').reduce((sum, depth) => sum + depth, 0);
  const plainEnd = (starts[0] ?? 0) + Math.ceil((width * bits) / 8) * height;
  file.require(isPlain ? Math.min(claimedEnd, plainEnd) : claimedEnd);
}

async function checkBmp(file: ByteReader): Promise<void> {
  requireBmpRows(file, await readBmpHeader(file));
}

async function checkPsd(file: ByteReader): Promise<void> {
  const header = await readPsdHeader(file);
  await openPlanes(file, header, (await readPsdSections(file, header)).merged);
}

const checks = new Map<string, [label: string, check: Check]>([
  ['image/tiff', ['TIFF', checkTiff]],
  ['image/bmp', ['BMP', checkBmp]],
  ['image/vnd.adobe.photoshop', ['Photoshop file', checkPsd]],
]);

/** ExifTool does not notice when these formats end before their pixels do. Their headers tell, with no decoding. */
export async function checkComplete(path: string, mime: string, tags: Tags): Promise<void> {
  const [label, check] = checks.get(mime) ?? [];
  if (!label || !check) return;
  try {
    await withByteReader(path, label, async (file) => check(file, tags));
  } catch (error) {
    // A kind of file that gives no picture still has its metadata.
    if (!(error instanceof SourceUnsupportedError)) throw error;
  }
}
