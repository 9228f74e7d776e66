// Small files that reach the paths of the binary parsers which the files in test/fixtures/formats do not.

type Part = Buffer | string | number[];

/** Joins bytes, lists of bytes and Latin-1 text. */
export const bytes = (...parts: Part[]): Buffer =>
  Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part, 'latin1') : Buffer.from(part))));

/** Writes big-endian integers of `size` bytes each. */
export const be = (size: number, ...values: number[]): Buffer =>
  bytes(...values.map((value) => Buffer.from(value.toString(16).padStart(2 * size, '0'), 'hex')));

const le = (size: number, ...values: number[]): Buffer => bytes(...values.map((value) => be(size, value).reverse()));

export const noise = (length: number): Buffer => Buffer.from(Array.from({ length }, (_, index) => (index * 37) % 251));

const withLength = (size: number, ...parts: Part[]): Buffer => bytes(be(size, bytes(...parts).length), ...parts);

/** A value is text, opaque bytes, shorts, rationals or a sub-directory. */
export type TiffField = [
  tag: number,
  value: string | Buffer | number[] | { rationals: number[] } | { fields: TiffField[] },
];

/** Writes a TIFF or an EXIF block of one page. The pixels are at offset 16. */
export function tiffOf(fields: TiffField[], order: 'II' | 'MM', isBig: boolean, pixels = bytes()): Buffer {
  const int = order === 'II' ? le : be;
  const size = isBig ? 8 : 4;
  let body = pixels;
  const append = (data: Buffer): number => 16 + (body = bytes(body, data)).length - data.length;

  function encode(value: TiffField[1]): [type: number, count: number, data: Buffer] {
    if (typeof value === 'string') return [2, value.length + 1, bytes(value, [0])];
    if (Buffer.isBuffer(value)) return [7, value.length, value];
    if (Array.isArray(value)) return [3, value.length, int(2, ...value)];
    if ('rationals' in value) return [5, value.rationals.length / 2, int(4, ...value.rationals)];
    return [isBig ? 16 : 4, 1, int(size, directory(value.fields))];
  }

  function directory(list: TiffField[]): number {
    const entries = list
      .toSorted(([a], [b]) => a - b)
      .map(([tag, value]) => {
        const [type, count, data] = encode(value);
        const slot = data.length > size ? int(size, append(data)) : Buffer.concat([data], size);
        return bytes(int(2, tag, type), int(size, count), slot);
      });
    return append(bytes(int(isBig ? 8 : 2, list.length), ...entries, int(size, 0)));
  }

  const header = bytes(order, isBig ? int(2, 43, 8, 0) : int(2, 42), int(size, directory(fields)));
  return bytes(Buffer.concat([header], 16), body);
}

export const resourcesOf = (resources: Record<number, Buffer>): Buffer =>
  bytes(
    ...Object.entries(resources).map(([id, data]) =>
      bytes('8BIM', be(2, Number(id), 0), withLength(4, data), Buffer.alloc(data.length % 2)),
    ),
  );

/** Every picture is 4 pixels wide and 2 high. `table` holds the palette or the masks. */
function bmp(headerBytes: number, bits: number, compression: number, table: Buffer, pixels: Part, more = bytes()) {
  const info = bytes(le(4, headerBytes, 4, 2), le(2, 1, bits), le(4, compression, 0, 2835, 2835, 0, 0), more);
  const header = headerBytes === 12 ? bytes(le(4, 12), le(2, 4, 2, 1, bits)) : Buffer.concat([info], headerBytes);
  const offset = 14 + headerBytes + table.length;
  return bytes('BM', le(4, offset + pixels.length, 0, offset), header, table, pixels);
}

export function bmpFiles(profile: Buffer): Buffer[] {
  const masksAndProfile = bytes(
    le(4, 0xff0000, 0xff00, 0xff, 0xff000000),
    'DEBM',
    noise(52),
    le(4, 156, profile.length),
  );
  const topDown = bmp(40, 24, 0, bytes(), noise(24));
  topDown.writeInt32LE(-2, 22);
  return [
    ...[1, 2, 4, 8].map((bits) => bmp(40, bits, 0, noise(16), noise(8))),
    bmp(12, 4, 0, noise(48), noise(8)),
    bmp(40, 8, 1, noise(16), [0, 3, 1, 2, 3, 0, 1, 1, 0, 0, 0, 2, 1, 0, 3, 2, 0, 1]),
    bmp(40, 4, 2, noise(16), [0, 3, 0x12, 0x30, 0, 2, 0, 1, 1, 0x21, 0, 1]),
    bmp(40, 16, 3, le(4, 0xf800, 0x7e0, 0x1f), noise(16)),
    bmp(40, 16, 6, le(4, 0xf00, 0xf0, 0xf, 0xf000), noise(16)),
    bytes(bmp(124, 32, 3, bytes(), noise(32), masksAndProfile), profile),
    topDown,
  ];
}

function sgi(runLength: boolean, sampleBytes: number, channels: number): Buffer {
  const header = bytes(be(2, 474), [Number(runLength), sampleBytes], be(2, channels > 1 ? 3 : 2, 4, 2, channels));
  const row = runLength ? be(sampleBytes, 0x82, 10, 20, 2, 30, 0) : noise(4 * sampleBytes);
  const rows = Array.from({ length: 2 * channels }, () => row);
  const offsets = rows.map((_, index) => 512 + 8 * rows.length + index * row.length);
  const tables = runLength ? be(4, ...offsets, ...rows.map(({ length }) => length)) : [];
  return bytes(Buffer.concat([header], 512), tables, ...rows);
}

export const sgiFiles = (): Buffer[] => [sgi(true, 1, 3), sgi(true, 2, 4), sgi(true, 1, 1), sgi(false, 2, 2)];

/** A PSB (version 2) is run-length encoded, and has its layers in a tagged block as a file of 16 bits does. */
function psd(version: number, mode: number, depth: number, channels: number, resources: Buffer): Buffer {
  const size = 4 * version;
  const layerInfo = withLength(size, be(2, 0xffff), noise(6));
  const blocks = bytes(be(size, 0), be(4, 0), '8BIMPatt', withLength(4, noise(4)), '8BIMLr16', layerInfo);
  const rowBytes = Math.ceil(depth / 2);
  const packed = rowBytes === 1 ? bytes([0, 7]) : bytes([0x80, 0, 7, (258 - rowBytes) % 256, 9]);
  const rows = Array.from({ length: 2 * channels }, () => packed);
  const isPacked = version === 2 || mode === 3;
  return bytes(
    bytes('8BPS', be(2, version, 0, 0, 0, channels), be(4, 2, 4), be(2, depth, mode)),
    withLength(4, noise(mode === 2 ? 768 : 0)),
    withLength(4, resources),
    withLength(size, version === 2 ? blocks : layerInfo),
    be(2, Number(isPacked)),
    isPacked ? bytes(be(2 * version, ...rows.map(({ length }) => length)), ...rows) : noise(rows.length * rowBytes),
  );
}

export function psdFiles(metadata: Record<number, Buffer>): Buffer[] {
  const basic = { 1005: be(4, 300 << 16, 1, 300 << 16, 1), 1047: be(2, 3), 1057: bytes(be(4, 1), [1]) };
  const resources = resourcesOf(basic);
  return [
    psd(1, 3, 8, 4, resourcesOf({ ...basic, ...metadata })),
    psd(2, 3, 16, 4, resources),
    psd(1, 0, 1, 1, resources),
    psd(1, 1, 16, 2, resources),
    psd(1, 2, 8, 1, resources),
    psd(2, 4, 8, 5, resources),
    psd(1, 9, 16, 4, resources),
  ];
}
