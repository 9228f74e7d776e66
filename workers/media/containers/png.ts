import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import type { Density } from './exif.js';

const inchesPerMetre = 1 / 0.0254;
const chunkBytes = 21;

/** Finds the `pHYs` chunk, which comes before the pixels. */
function withDensityChunk<Result>(
  path: string,
  flags: string,
  use: (chunk: Buffer, file: number, position: number) => Result,
): Result | undefined {
  const file = openSync(path, flags);
  try {
    const chunk = Buffer.alloc(chunkBytes);
    for (let at = 8; readSync(file, chunk, 0, chunkBytes, at) === chunkBytes; at += chunk.readUInt32BE(0) + 12) {
      const type = chunk.toString('latin1', 4, 8);
      if (type === 'pHYs') return use(chunk, file, at);
      if (type === 'IDAT') break;
    }
    return undefined;
  } finally {
    closeSync(file);
  }
}

/** Returns the resolution, unless the file gives only a pixel aspect ratio. */
export function readPngDensity(path: string): Density | undefined {
  return withDensityChunk(path, 'r', (chunk) => {
    // Whole pixels per metre cannot express 72 or 300 dpi exactly.
    const dpi = (offset: number) => Math.round((chunk.readUInt32BE(offset) / inchesPerMetre) * 10) / 10;
    return chunk[16] === 1 ? { x: dpi(8), y: dpi(12) } : undefined;
  });
}

/** Overwrites the chunk that libvips always writes. sharp can set only one resolution for both axes. */
export function setPngDensity(path: string, { x, y }: Density): void {
  withDensityChunk(path, 'r+', (chunk, file, position) => {
    chunk.writeUInt32BE(Math.round(x * inchesPerMetre), 8);
    chunk.writeUInt32BE(Math.round(y * inchesPerMetre), 12);
    chunk[16] = 1;
    chunk.writeUInt32BE(crc32(chunk.subarray(4, 17)), 17);
    writeSync(file, chunk, 0, chunkBytes, position);
  });
}
