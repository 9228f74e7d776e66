import type { ByteSource } from './byte-source.js';

/** Numbers, rationals as [numerator, denominator], or the bytes of a text or an opaque field. */
export type TiffValue = number[] | [number, number][] | Buffer;

/** A directory's values by tag. A `Map` fits this type too. */
export type TiffFields = Pick<ReadonlyMap<number, TiffValue>, 'get' | 'has'>;

export interface TiffDirectory extends TiffFields {
  /** The number of readable fields. */
  size: number;
  /** The bytes that their values take together. Only values that overlap can take more than the source has. */
  valueBytes: number;
}

/** Where a field's value lies. It has been checked to be within the source. */
interface Entry {
  type: number;
  count: number;
  elementBytes: number;
  /** The offset of the value, or its bytes if they fit in the entry itself. */
  location: number | Buffer;
}

/** The size of one element of each field type. Types 16 and 18 are BigTIFF's, and 129 is EXIF 3's UTF-8 text. */
const bytesByType = new Map([...[0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4].entries(), [16, 8], [18, 8], [129, 1]]);
const types = { rational: 5, signedShort: 8, signedLong: 9, signedRational: 10, float: 11, double: 12 };

const maxEntries = 1024;
const maxElements = 1024;
const maxTextBytes = 1024 ** 2;
const maxChildren = 8;

/**
 * Reads the directories of a TIFF, a BigTIFF or an EXIF block, and ignores whatever lies out of bounds. Fields may
 * overlap and directories may point at each other, so a small file can describe millions of values. To bound the work,
 * each directory is indexed once, and a value is decoded only when it is asked for.
 */
export class TiffReader {
  readonly littleEndian: boolean;
  readonly #source: ByteSource;
  readonly #offsetBytes: number;
  readonly #countBytes: number;
  readonly #entryBytes: number;
  readonly #directories = new Map<number, TiffDirectory>();

  constructor(source: ByteSource) {
    this.#source = source;
    this.littleEndian = source.read(0, 1)[0] === 0x49;
    const isBigTiff = this.#unsignedAt(2, 2) === 43;
    this.#offsetBytes = isBigTiff ? 8 : 4;
    this.#countBytes = isBigTiff ? 8 : 2;
    this.#entryBytes = 4 + 2 * this.#offsetBytes;
  }

  /** Returns the directory of a page, counted from 1. It is empty if there is no such page. */
  page(number = 1): TiffDirectory {
    const visited = new Set<number>();
    let offset = this.#unsignedAt(this.#offsetBytes, this.#offsetBytes);
    while (offset !== 0 && visited.size + 1 < number) {
      visited.add(offset);
      const entriesEnd = offset + this.#countBytes + this.#unsignedAt(offset, this.#countBytes) * this.#entryBytes;
      const next = this.#unsignedAt(entriesEnd, this.#offsetBytes);
      offset = visited.has(next) ? 0 : next;
    }
    return this.#directoryAt(offset);
  }

  /** Returns the directories that a field of `parent` points at. */
  children(parent: TiffFields, tag: number): TiffDirectory[] {
    const offsets = numbersOf(parent.get(tag)).slice(0, maxChildren);
    return offsets.map((offset) => this.#directoryAt(offset));
  }

  #directoryAt(offset: number): TiffDirectory {
    const known = this.#directories.get(offset);
    if (known) return known;
    const entries = this.#entriesAt(offset);
    const directory: TiffDirectory = {
      size: entries.size,
      valueBytes: [...entries.values()].reduce((sum, { count, elementBytes }) => sum + count * elementBytes, 0),
      has: (tag) => entries.has(tag),
      get: (tag) => this.#decode(entries.get(tag)),
    };
    this.#directories.set(offset, directory);
    return directory;
  }

  #entriesAt(offset: number): Map<number, Entry> {
    const entries = new Map<number, Entry>();
    const total = Number.isInteger(offset) && offset >= 8 ? this.#unsignedAt(offset, this.#countBytes) : 0;
    if (total === 0) return entries;
    const table = this.#source.read(offset + this.#countBytes, Math.min(total, maxEntries) * this.#entryBytes);
    for (let at = 0; at + this.#entryBytes <= table.length; at += this.#entryBytes) {
      const type = this.#unsigned(table, at + 2, 2);
      const count = this.#unsigned(table, at + 4, this.#offsetBytes);
      const elementBytes = bytesByType.get(type);
      if (!elementBytes || (elementBytes > 1 && count > maxElements)) continue;

      const [slot, length] = [at + 4 + this.#offsetBytes, count * elementBytes];
      const location =
        length <= this.#offsetBytes
          ? table.subarray(slot, slot + length)
          : this.#unsigned(table, slot, this.#offsetBytes);
      if (typeof location === 'number' && location + length > this.#source.size) continue;
      entries.set(this.#unsigned(table, at, 2), { type, count, elementBytes, location });
    }
    return entries;
  }

  #decode(entry: Entry | undefined): TiffValue | undefined {
    if (!entry) return undefined;
    const { type, count, elementBytes, location } = entry;
    const length = Math.min(count * elementBytes, maxTextBytes);
    const bytes = typeof location === 'number' ? this.#source.read(location, length) : location;
    if (elementBytes === 1) return bytes;

    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const numberAt = (at: number, size: number): number => {
      if (type === types.signedShort) return view.getInt16(at, this.littleEndian);
      if (type === types.signedLong || type === types.signedRational) return view.getInt32(at, this.littleEndian);
      if (type === types.float) return view.getFloat32(at, this.littleEndian);
      if (type === types.double) return view.getFloat64(at, this.littleEndian);
      return this.#unsigned(bytes, at, size);
    };
    const offsets = Array.from({ length: count }, (_, index) => index * elementBytes);
    return type === types.rational || type === types.signedRational
      ? offsets.map((at): [number, number] => [numberAt(at, 4), numberAt(at + 4, 4)])
      : offsets.map((at) => numberAt(at, elementBytes));
  }

  /** Reads an integer from the source, or returns 0 if it is out of bounds. */
  #unsignedAt(position: number, size: number): number {
    return position + size <= this.#source.size ? this.#unsigned(this.#source.read(position, size), 0, size) : 0;
  }

  #unsigned(bytes: Buffer, at: number, size: number): number {
    if (size === 8) return Number(this.littleEndian ? bytes.readBigUInt64LE(at) : bytes.readBigUInt64BE(at));
    return this.littleEndian ? bytes.readUIntLE(at, size) : bytes.readUIntBE(at, size);
  }
}

/** Returns a value as plain numbers, whichever field type its writer chose. */
export function numbersOf(value: TiffValue | undefined): number[] {
  const elements = Buffer.isBuffer(value) ? [...value.subarray(0, maxElements)] : (value ?? []);
  return elements.map((element) => (typeof element === 'number' ? element : element[0] / element[1]));
}
