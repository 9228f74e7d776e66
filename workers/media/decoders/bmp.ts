import { SourceCorruptError } from '../../../shared/protocol/errors.js';
import { checkPixels, type Picture, type Workspace } from '../imaging/picture.js';
import { writePixelFile, type WriteRows } from '../imaging/pixel-file.js';
import { readBmpHeader, requireBmpRows, type BmpHeader } from './bmp-header.js';
import { bandsOf, checkSides, withByteReader, type ByteReader } from './byte-reader.js';
import { withSquarePixels } from './pixel-aspect.js';
import { openPixelFile } from './raster.js';

export function openBmp(path: string, workspace: Workspace): Promise<Picture> {
  return withByteReader(path, 'BMP', async (file) => {
    const header = await readBmpHeader(file);
    checkPixels(header, workspace);
    checkSides(header, 'BMP');
    requireBmpRows(file, header);
    const channels = header.masks.length;
    const decoded = await writePixelFile(workspace.directory, { ...header, kind: 'rgb', channels }, (write) =>
      decode(file, header, write, workspace.signal),
    );
    return withSquarePixels(await openPixelFile(decoded, 'BMP', { density: header.density }));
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
  const nextRows = runLength ? runExpander(await file.read(offset, file.size - offset), header) : undefined;
  const convert = bits <= 8 ? fromPalette(header, bits) : fromMasks(header);

  for (const { top: first, rows } of bandsOf(height, rowBytes, signal)) {
    const stored = nextRows?.(rows) ?? (await file.read(offset + first * storedBytes, lengthOf(rows)));
    const band = Buffer.allocUnsafe(rows * rowBytes);
    for (let row = 0; row < rows; row++) {
      convert(stored.subarray((topDown ? row : rows - 1 - row) * storedBytes), band.subarray(row * rowBytes));
    }
    await write(topDown ? first : height - first - rows, band);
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

/** Runs may skip pixels, so a few bytes can claim any size. Past this size, the runs must be able to fill the image. */
const maxSkippedPixels = 8192 ** 2;
const maxPixelsPerRunByte = 255 / 2;

/** Returns a function that gives the next rows in their stored order, with one palette index for each pixel. */
function runExpander(runs: Buffer, { width, height, bits }: BmpHeader): (rows: number) => Buffer {
  if (width * height > maxSkippedPixels + runs.length * maxPixelsPerRunByte) {
    throw new SourceCorruptError(`The BMP is damaged: ${runs.length} bytes cannot hold ${width} x ${height} pixels`);
  }
  let [at, x, y, end] = [0, 0, 0, 0];
  const byteAt = (position: number): number => {
    const byte = runs[position];
    if (byte === undefined) throw new SourceCorruptError(`The BMP is cut off after ${y} of its ${height} rows`);
    return byte;
  };
  return (rows) => {
    const indexes = Buffer.alloc(width * rows);
    const first = end;
    end += rows;
    const put = (byte: number, nth: number) => {
      if (x < width) indexes[(y - first) * width + x++] = bits === 8 ? byte : nth % 2 === 0 ? byte >> 4 : byte & 15;
    };
    while (y < end && !(y === height - 1 && x >= width)) {
      const [count, value] = [byteAt(at++), byteAt(at++)];
      if (count > 0) {
        for (let nth = 0; nth < count; nth++) put(value, nth);
      } else if (value === escapes.endOfImage) {
        y = height;
      } else if (value === escapes.endOfRow) {
        [x, y] = [0, y + 1];
      } else if (value === escapes.move) {
        [x, y] = [x + byteAt(at++), y + byteAt(at++)];
      } else {
        for (let nth = 0; nth < value; nth++) put(byteAt(at + ((nth * bits) >> 3)), nth);
        at += Math.ceil((value * bits) / 16) * 2;
      }
    }
    return indexes;
  };
}
