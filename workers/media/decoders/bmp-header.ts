import { SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import type { Point, Size } from '../imaging/geometry.js';
import type { ByteReader } from './byte-reader.js';

export interface BmpHeader extends Size {
  topDown: boolean;
  bits: number;
  runLength: boolean;
  /** Where the pixels start. */
  offset: number;
  /** The bits of red, green, blue and alpha in a pixel of 16 bits or more. */
  masks: number[];
  /** 256 colours as RGB. */
  palette: Buffer;
  density?: Point;
  profile?: Buffer;
}

const fileHeaderBytes = 14;
const compressions = { none: 0, runLength8: 1, runLength4: 2, masks: 3, masksWithAlpha: 6 };
const bitsByCompression = new Map([
  [compressions.none, [1, 2, 4, 8, 16, 24, 32]],
  [compressions.runLength8, [8]],
  [compressions.runLength4, [4]],
  [compressions.masks, [16, 32]],
  [compressions.masksWithAlpha, [16, 32]],
]);

export async function readBmpHeader(file: ByteReader): Promise<BmpHeader> {
  const start = await file.read(0, fileHeaderBytes + 4);
  const [statedOffset, headerBytes] = [start.readUInt32LE(10), start.readUInt32LE(fileHeaderBytes)];
  if (headerBytes < 12 || headerBytes > 124)
    throw new SourceCorruptError('The BMP is damaged: its header has no known size');
  file.require(fileHeaderBytes + headerBytes);
  const stored = await file.read(fileHeaderBytes, Math.min(file.size - fileHeaderBytes, headerBytes + 1024));
  // Later versions only add fields, and zero is the default of each.
  const header = Buffer.concat([stored.subarray(0, headerBytes)], 124);

  const isCore = headerBytes === 12;
  const width = isCore ? header.readUInt16LE(4) : header.readInt32LE(4);
  const height = isCore ? header.readUInt16LE(6) : header.readInt32LE(8);
  const bits = header.readUInt16LE(isCore ? 10 : 14);
  const compression = header.readUInt32LE(16);
  if (width <= 0 || height === 0) {
    throw new SourceCorruptError(`The BMP is damaged: it claims ${width} x ${height} pixels`);
  }
  if (!bitsByCompression.get(compression)?.includes(bits)) {
    throw new SourceUnsupportedError(`A BMP of ${bits} bits with compression ${compression} is not supported`);
  }

  // Some writers leave the palette out of the pixels' offset. Read as stated, such a file would be black.
  const entryBytes = isCore ? 3 : 4;
  const headersEnd = fileHeaderBytes + headerBytes;
  const paletteBytes = bits > 8 ? 0 : entryBytes * Math.min(header.readUInt32LE(32) || Infinity, 2 ** bits);
  const offset = paletteBytes && statedOffset <= headersEnd ? headersEnd + paletteBytes : statedOffset;
  file.require(offset);

  const hasProfile = header.toString('latin1', 56, 60) === 'DEBM';
  const dpi = (at: number) => Math.round(header.readInt32LE(at) * 0.0254);
  return {
    width,
    height: Math.abs(height),
    topDown: height < 0,
    bits,
    runLength: compression === compressions.runLength8 || compression === compressions.runLength4,
    offset,
    masks: masksOf(file, stored, headerBytes, compression, bits),
    palette: paletteOf(stored.subarray(headerBytes, offset - fileHeaderBytes), entryBytes),
    density: { x: dpi(24), y: dpi(28) },
    profile: hasProfile
      ? await file.read(fileHeaderBytes + header.readUInt32LE(112), header.readUInt32LE(116))
      : undefined,
  };
}

/** Refuses a file that ends before its rows do. Some writers leave out the last row's padding. */
export function requireBmpRows(file: ByteReader, { width, height, bits, offset, runLength }: BmpHeader): void {
  const usedBytes = Math.ceil((width * bits) / 8);
  if (!runLength) file.require(offset + (height - 1) * Math.ceil(usedBytes / 4) * 4 + usedBytes);
}

function masksOf(file: ByteReader, header: Buffer, headerBytes: number, compression: number, bits: number): number[] {
  if (compression < compressions.masks) return bits === 16 ? [0x7c00, 0x03e0, 0x001f] : [0xff0000, 0xff00, 0xff];
  const hasAlphaMask = headerBytes >= 56 || compression === compressions.masksWithAlpha;
  file.require(fileHeaderBytes + (hasAlphaMask ? 56 : 52));
  const hasAlpha = hasAlphaMask && header.readUInt32LE(52) !== 0;
  return (hasAlpha ? [40, 44, 48, 52] : [40, 44, 48]).map((at) => header.readUInt32LE(at));
}

function paletteOf(entries: Buffer, entryBytes: number): Buffer {
  const palette = Buffer.alloc(3 * 256);
  for (let index = 0; index < 256 && (index + 1) * entryBytes <= entries.length; index++) {
    palette.writeUIntBE(entries.readUIntLE(index * entryBytes, 3), 3 * index, 3);
  }
  return palette;
}
