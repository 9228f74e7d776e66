import { open } from 'node:fs/promises';
import { readRange } from '../read-range.js';
import { SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import type { Size } from '../imaging/geometry.js';

/** A file that a decoder reads piece by piece. */
export interface ByteReader {
  size: number;
  /** Exactly these bytes. A file that ends before them is `SourceCorrupt`. */
  read(position: number, length: number): Promise<Buffer>;
  /** Refuses a file that ends before `end`, without reading it. */
  require(end: number): void;
}

/** Runs a decoder on a file. An offset that leads outside what was read is the file's fault. */
export async function withByteReader<Result>(
  path: string,
  label: string,
  decode: (file: ByteReader) => Promise<Result>,
): Promise<Result> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const require = (end: number) => {
      if (end > size) throw new SourceCorruptError(`The ${label} is cut off: it needs ${end} bytes, and has ${size}`);
    };
    const read = (position: number, length: number) => {
      require(position + length);
      return readRange(file, position, length);
    };
    return await decode({ size, read, require });
  } catch (error) {
    throw error instanceof RangeError ? new SourceCorruptError(`The ${label} is damaged: ${error.message}`) : error;
  } finally {
    await file.close();
  }
}

const maxSide = 1_000_000;

/** A band holds at least one whole row, and each row has a cost of its own, so the pixel limit alone bounds neither. */
export function checkSides({ width, height }: Size, label: string): void {
  if (Math.max(width, height) <= maxSide) return;
  throw new SourceUnsupportedError(
    `The ${label} has ${width} x ${height} pixels, which is past the limit of ${maxSide} on a side`,
  );
}

const bandBytes = 4 * 1024 ** 2;

/** Cuts an image's rows into bands of a few megabytes, so that a decoder's memory does not grow with the image. */
export function* bandsOf(height: number, rowBytes: number, signal: AbortSignal) {
  const maxRows = Math.ceil(bandBytes / rowBytes);
  for (let top = 0; top < height; top += maxRows) {
    signal.throwIfAborted();
    yield { top, rows: Math.min(maxRows, height - top) };
  }
}
