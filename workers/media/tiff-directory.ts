/** Numbers, fractions as [numerator, denominator], or the bytes of a text or an opaque field. */
export type TiffValue = number[] | [number, number][] | Buffer;

export type TiffDirectory = Map<number, TiffValue>;

/** Bytes in one element of each field type, by type number. */
const elementSizes = [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4];
const utf8Type = 129;
const mostElements = 1024;

/** Reads the directories of a TIFF structure in memory, such as an EXIF block. What lies out of bounds is left out. */
export class TiffReader {
  readonly littleEndian: boolean;
  readonly #view: DataView;

  constructor(private readonly bytes: Buffer) {
    this.littleEndian = bytes[0] === 0x49;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  first(): TiffDirectory {
    return this.#directoryAt(this.bytes.length >= 8 ? this.#unsigned(4) : 0);
  }

  /** The directories that a field of `parent` points at. */
  children(parent: TiffDirectory, tag: number): TiffDirectory[] {
    return numbersOf(parent.get(tag))
      .slice(0, 8)
      .map((offset) => this.#directoryAt(offset));
  }

  #directoryAt(offset: number): TiffDirectory {
    const directory: TiffDirectory = new Map();
    if (!Number.isInteger(offset) || offset < 8 || offset + 2 > this.bytes.length) return directory;
    const count = Math.min(this.#view.getUint16(offset, this.littleEndian), mostElements);
    const end = Math.min(offset + 2 + count * 12, this.bytes.length);
    for (let entry = offset + 2; entry + 12 <= end; entry += 12) {
      const value = this.#valueOf(entry);
      if (value) directory.set(this.#view.getUint16(entry, this.littleEndian), value);
    }
    return directory;
  }

  #valueOf(entry: number): TiffValue | undefined {
    const type = this.#view.getUint16(entry + 2, this.littleEndian);
    const size = type === utf8Type ? 1 : elementSizes[type];
    if (!size) return undefined;
    const count = this.#unsigned(entry + 4);
    const start = size * count <= 4 ? entry + 8 : this.#unsigned(entry + 8);
    if (start + size * count > this.bytes.length) return undefined;
    if (size === 1) return this.bytes.subarray(start, start + count);
    if (count > mostElements) return undefined;

    const offsets = Array.from({ length: count }, (_, index) => start + index * size);
    if (type === 5) return offsets.map((at): [number, number] => [this.#unsigned(at), this.#unsigned(at + 4)]);
    if (type === 10) return offsets.map((at): [number, number] => [this.#number(9, at), this.#number(9, at + 4)]);
    return offsets.map((at) => this.#number(type, at));
  }

  #number(type: number, at: number): number {
    if (type === 3) return this.#view.getUint16(at, this.littleEndian);
    if (type === 8) return this.#view.getInt16(at, this.littleEndian);
    if (type === 9) return this.#view.getInt32(at, this.littleEndian);
    if (type === 11) return this.#view.getFloat32(at, this.littleEndian);
    if (type === 12) return this.#view.getFloat64(at, this.littleEndian);
    return this.#unsigned(at);
  }

  #unsigned(at: number): number {
    return this.#view.getUint32(at, this.littleEndian);
  }
}

/** A field as plain numbers, whichever type its writer chose. */
export function numbersOf(value: TiffValue | undefined): number[] {
  const elements = Buffer.isBuffer(value) ? [...value.subarray(0, mostElements)] : (value ?? []);
  return elements.map((element) => (typeof element === 'number' ? element : element[0] / element[1]));
}
