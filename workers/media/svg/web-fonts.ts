// Unpacks WOFF and WOFF2 into the TrueType or OpenType file that HarfBuzz reads.
import { inflateSync } from 'node:zlib';
import type { Spend } from './budget.js';

const woff = { headerBytes: 44, entryBytes: 20 };
const sfnt = { headerBytes: 12, entryBytes: 16 };
/** Browsers refuse a larger web font. */
const maxFontBytes = 30 * 1024 ** 2;

function unpackWoff(bytes: Buffer): Buffer {
  const count = bytes.readUInt16BE(12);
  const directory = Buffer.alloc(sfnt.headerBytes + count * sfnt.entryBytes);
  bytes.copy(directory, 0, 4, 8);
  directory.writeUInt16BE(count, 4);
  const parts: Buffer[] = [directory];
  let end = directory.length;
  for (let index = 0; index < count; index++) {
    const field = (place: number) => bytes.readUInt32BE(woff.headerBytes + index * woff.entryBytes + place * 4);
    const [name, offset, storedLength, length, checksum] = [field(0), field(1), field(2), field(3), field(4)];
    if (end + length > maxFontBytes) throw new RangeError('The font is too large');
    const stored = bytes.subarray(offset, offset + storedLength);
    const table = storedLength < length ? inflateSync(stored, { maxOutputLength: length }) : stored;
    for (const [place, value] of [name, checksum, end, length].entries()) {
      directory.writeUInt32BE(value, sfnt.headerBytes + index * sfnt.entryBytes + place * 4);
    }
    const padded = Buffer.concat([table], Math.ceil(length / 4) * 4);
    parts.push(padded);
    end += padded.length;
  }
  return Buffer.concat(parts);
}

/** Undefined for a damaged font. */
export async function unpackFont(bytes: Buffer, spendBytes: Spend): Promise<Uint8Array | undefined> {
  const signature = bytes.toString('latin1', 0, 4);
  let font: Uint8Array | undefined = bytes;
  try {
    if (signature === 'wOFF') font = unpackWoff(bytes);
    if (signature === 'wOF2') font = await (await import('woff2-encoder/decompress')).default(bytes);
  } catch {
    font = undefined;
  }
  spendBytes(font?.length ?? maxFontBytes / 4);
  return font;
}
