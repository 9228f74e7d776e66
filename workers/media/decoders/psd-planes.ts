import { SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import type { ByteReader } from './byte-reader.js';
import type { PsdHeader } from './psd-header.js';

/** Some rows of one channel of the merged image, unpacked. */
export type ReadPlane = (channel: number, top: number, rows: number) => Promise<Buffer>;

const compressions = { none: 0, packBits: 1 };

/** The merged image is stored one whole channel after another. */
export async function openPlanes(file: ByteReader, header: PsdHeader, position: number): Promise<ReadPlane> {
  const { width, height, depth, channels, isLarge } = header;
  const rowBytes = Math.ceil((width * depth) / 8);
  const compression = (await file.read(position, 2)).readUInt16BE();
  const start = position + 2;
  if (compression === compressions.none) {
    file.require(start + channels * height * rowBytes);
    return (channel, top, rows) => file.read(start + (channel * height + top) * rowBytes, rows * rowBytes);
  }
  if (compression !== compressions.packBits) {
    throw new SourceUnsupportedError(
      `A Photoshop file whose merged image has compression ${compression} is not supported`,
    );
  }

  const lengthBytes = isLarge ? 4 : 2;
  const lengths = await file.read(start, channels * height * lengthBytes);
  const offsets = new Float64Array(channels * height + 1).fill(start + lengths.length);
  const offsetOf = (row: number) => offsets[row] ?? 0;
  for (let row = 0; row < channels * height; row++) {
    offsets[row + 1] = offsetOf(row) + lengths.readUIntBE(row * lengthBytes, lengthBytes);
  }
  file.require(offsetOf(channels * height));

  return async (channel, top, rows) => {
    const first = channel * height + top;
    const packed = await file.read(offsetOf(first), offsetOf(first + rows) - offsetOf(first));
    const plane = Buffer.allocUnsafe(rows * rowBytes);
    for (let row = 0; row < rows; row++) {
      const [from, to] = [offsetOf(first + row) - offsetOf(first), offsetOf(first + row + 1) - offsetOf(first)];
      unpackBits(packed.subarray(from, to), plane.subarray(row * rowBytes, (row + 1) * rowBytes));
    }
    return plane;
  };
}

function unpackBits(packed: Buffer, row: Buffer): void {
  let [from, to] = [0, 0];
  while (to < row.length && from < packed.length) {
    const control = packed.readInt8(from++);
    if (control >= 0) {
      for (const end = from + control + 1; from < end;) row[to++] = packed[from++] ?? 0;
    } else if (control !== -128) {
      const value = packed[from++] ?? 0;
      for (const end = to + 1 - control; to < end;) row[to++] = value;
    }
  }
  if (to !== row.length || from > packed.length) {
    throw new SourceCorruptError('The Photoshop file is damaged: a row of its merged image has the wrong length');
  }
}
