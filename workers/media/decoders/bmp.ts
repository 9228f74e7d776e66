import { SourceCorruptError } from '../../../shared/protocol/errors.js';
import { checkPixels, type Picture, type Workspace } from '../imaging/picture.js';
import { writePixelFile, type WriteRows } from '../imaging/pixel-file.js';
import { readBmpHeader, requireBmpRows, type BmpHeader } from './bmp-header.js';
import { bandsOf, withByteReader, type ByteReader } from './byte-reader.js';
import { openPixelFile } from './raster.js';

export function openBmp(path: string, workspace: Workspace): Promise<Picture> {
  return withByteReader(path, 'BMP', async (file) => {
    const header = await readBmpHeader(file);
    checkPixels(header, workspace);
    requireBmpRows(file, header);
    const channels = header.masks.length;
    const decoded = await writePixelFile(workspace.directory, { ...header, kind: 'rgb', channels }, (write) =>
      decode(file, header, write, workspace.signal),
    );
    return openPixelFile(decoded, 'BMP', { density: header.density });
  });
}

async function decode(file: ByteReader, header: BmpHeader, write: WriteRows, signal: AbortSignal): Promise<void> {
  const { width, height, offset, topDown, runLength } = header;
  const bits = runLength ? 8 : header.bits;
  const usedBytes = Math.ceil((width * bits) / 8);
  const storedBytes = runLength ? width : Math.ceil(usedBytes / 4) * 4;
  const rowBytes = width * header.masks.length;
  // Some writers leave out the last row's padding.
  const lengthOf = (rows: number) => (rows - 1) * storedBytes + usedBytes;
  const indexes = runLength ? expandRuns(await file.read(offset, file.size - offset), header) : undefined;
  const convert = bits <= 8 ? fromPalette(header, bits) : fromMasks(header);

  for (const { top, rows } of bandsOf(height, rowBytes, signal)) {
    const first = (topDown ? top : height - top - rows) * storedBytes;
    const stored = indexes?.subarray(first) ?? (await file.read(offset + first, lengthOf(rows)));
    const band = Buffer.allocUnsafe(rows * rowBytes);
    for (let row = 0; row < rows; row++) {
      convert(stored.subarray((topDown ? row : rows - 1 - row) * storedBytes), band.subarray(row * rowBytes));
    }
    await write(top, band);
  }
}

type ConvertRow = (stored: Buffer, row: Buffer) => void;

function fromPalette({ width, palette }: BmpHeader, bits: number): ConvertRow {
  return (stored, row) => {
    for (let x = 0, bit = 0; x < width; x++, bit += bits) {
      const index = ((stored[bit >>> 3] ?? 0) >> (8 - bits - (bit & 7))) & ((1 << bits) - 1);
      for (let channel = 0; channel < 3; channel++) row[3 * x + channel] = palette[3 * index + channel] ?? 0;
    }
  };
}

function fromMasks({ width, bits, masks }: BmpHeader): ConvertRow {
  const bytes = bits / 8;
  return (stored, row) => {
    for (const [channel, mask] of masks.entries()) {
      const scale = mask === 0 ? 0 : 255 / mask;
      for (let x = 0; x < width; x++) {
        row[masks.length * x + channel] = ((stored.readUIntLE(x * bytes, bytes) & mask) >>> 0) * scale + 0.5;
      }
    }
  };
}

const escapes = { endOfRow: 0, endOfImage: 1, move: 2 };

/** One palette index for each pixel, in the stored order of rows. */
function expandRuns(runs: Buffer, { width, height, bits }: BmpHeader): Buffer {
  const indexes = Buffer.alloc(width * height);
  let [at, x, y] = [0, 0, 0];
  const put = (byte: number, nth: number) => {
    if (x < width) indexes[y * width + x++] = bits === 8 ? byte : nth % 2 === 0 ? byte >> 4 : byte & 15;
  };
  while (y < height && !(y === height - 1 && x >= width)) {
    if (at + 2 > runs.length) throw new SourceCorruptError(`The BMP is cut off after ${y} of its ${height} rows`);
    const [count, value] = [runs.readUInt8(at++), runs.readUInt8(at++)];
    if (count > 0) {
      for (let nth = 0; nth < count; nth++) put(value, nth);
    } else if (value === escapes.endOfImage) {
      break;
    } else if (value === escapes.endOfRow) {
      [x, y] = [0, y + 1];
    } else if (value === escapes.move) {
      [x, y] = [x + runs.readUInt8(at++), y + runs.readUInt8(at++)];
    } else {
      for (let nth = 0; nth < value; nth++) put(runs.readUInt8(at + ((nth * bits) >> 3)), nth);
      at += Math.ceil((value * bits) / 16) * 2;
    }
  }
  return indexes;
}
