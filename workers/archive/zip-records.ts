// The records of a zip, as PKWARE's APPNOTE.TXT lays them out in sections 4.3 and 4.5.

export interface StoredEntry {
  name: Buffer;
  deflated: boolean;
  crc: number;
  size: number;
  packedSize: number;
  /** Where its local header starts. */
  offset: number;
}

type Field = readonly [bytes: 2 | 4 | 8, value: number];

/** In a 32-bit field, this says that the real value is in a ZIP64 record. */
const overflow = 0xffffffff;
const versions = { deflate: 20, zip64: 45, madeOnUnix: 0x0300 + 45 };
const extraIds = { zip64: 0x0001, padding: 0xa220 };
const paddingSignature = 0xa028;
const utf8Names = 0x0800;
/** 1 January 1980, the earliest that a zip can say. The same files always give the same bytes. */
const fixedDate = 0x0021;
const plainFile = 0o100644 * 0x10000;

function record(...fields: Field[]): Buffer {
  const bytes = Buffer.alloc(fields.reduce((total, [length]) => total + length, 0));
  let at = 0;
  for (const [length, value] of fields) {
    at = length === 8 ? bytes.writeBigUInt64LE(BigInt(value), at) : bytes.writeUIntLE(value, at, length);
  }
  return bytes;
}

const isHuge = ({ size, packedSize }: StoredEntry): boolean => Math.max(size, packedSize) >= overflow;

/** The fields that a local header and a directory entry share. */
function description(entry: StoredEntry, zip64: boolean, extra: Buffer): Field[] {
  return [
    [2, zip64 ? versions.zip64 : versions.deflate],
    [2, utf8Names],
    [2, entry.deflated ? 8 : 0],
    [2, 0],
    [2, fixedDate],
    [4, entry.crc],
    [4, zip64 ? overflow : entry.packedSize],
    [4, zip64 ? overflow : entry.size],
    [2, entry.name.length],
    [2, extra.length],
  ];
}

/** Its length does not depend on the sizes, so that room can be left for it before they are known. */
export function localHeader(entry: StoredEntry): Buffer {
  const extra = isHuge(entry)
    ? record([2, extraIds.zip64], [2, 16], [8, entry.size], [8, entry.packedSize])
    : record([2, extraIds.padding], [2, 16], [8, paddingSignature], [8, 0]);
  return Buffer.concat([record([4, 0x04034b50], ...description(entry, isHuge(entry), extra)), entry.name, extra]);
}

function directoryEntry(entry: StoredEntry): Buffer {
  const zip64 = isHuge(entry) || entry.offset >= overflow;
  const extra = zip64
    ? record([2, extraIds.zip64], [2, 24], [8, entry.size], [8, entry.packedSize], [8, entry.offset])
    : record();
  const fixed = record(
    [4, 0x02014b50],
    [2, versions.madeOnUnix],
    ...description(entry, zip64, extra),
    [2, 0], // comment length
    [2, 0], // disk
    [2, 0], // internal attributes
    [4, plainFile],
    [4, zip64 ? overflow : entry.offset],
  );
  return Buffer.concat([fixed, entry.name, extra]);
}

/** The central directory and the end records, for a directory that starts at `offset`. */
export function centralDirectory(entries: StoredEntry[], offset: number): Buffer {
  const directory = Buffer.concat(entries.map(directoryEntry));
  const [count, size] = [entries.length, directory.length];
  const shortCount: Field = [2, Math.min(count, 0xffff)];
  const end = record(
    [4, 0x06054b50],
    [4, 0],
    shortCount,
    shortCount,
    [4, size],
    [4, Math.min(offset, overflow)],
    [2, 0],
  );
  if (count < 0xffff && offset < overflow) return Buffer.concat([directory, end]);

  const header = record([4, 0x06064b50], [8, 44], [2, versions.madeOnUnix], [2, versions.zip64], [4, 0], [4, 0]);
  const totals = record([8, count], [8, count], [8, size], [8, offset]);
  const locator = record([4, 0x07064b50], [4, 0], [8, offset + size], [4, 1]);
  return Buffer.concat([directory, header, totals, locator, end]);
}
