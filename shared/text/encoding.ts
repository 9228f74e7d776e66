export type UnicodeEncoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32le' | 'utf-32be';

// UTF-32LE comes first, because its mark begins with that of UTF-16LE.
const byteOrderMarks: readonly [UnicodeEncoding, number[]][] = [
  ['utf-32le', [0xff, 0xfe, 0, 0]],
  ['utf-32be', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
  ['utf-8', [0xef, 0xbb, 0xbf]],
];

const sampleBytes = 4096;

/** The encoding that the bytes themselves show: by a byte-order mark, or by where their zero bytes stand. */
export function markedEncoding(bytes: Uint8Array): UnicodeEncoding | undefined {
  const marked = byteOrderMarks.find(([, mark]) => mark.every((byte, index) => bytes[index] === byte));
  return marked?.[0] ?? wideEncoding(bytes.subarray(0, sampleBytes));
}

/** Spaces, digits and punctuation occur in every script, and their zero bytes all fall on one side. */
function wideEncoding(sample: Uint8Array): UnicodeEncoding | undefined {
  if (!sample.includes(0)) return undefined;
  const view = new DataView(sample.buffer, sample.byteOffset, sample.length);
  if (isUtf32(view, true)) return 'utf-32le';
  if (isUtf32(view, false)) return 'utf-32be';

  let bigEndian = 0;
  let littleEndian = 0;
  for (let at = 0; at + 1 < sample.length; at += 2) {
    if (isAsciiText(view.getUint16(at, false))) bigEndian++;
    if (isAsciiText(view.getUint16(at, true))) littleEndian++;
  }
  const enough = sample.length / 32;
  if (littleEndian >= enough && littleEndian > bigEndian * 4) return 'utf-16le';
  if (bigEndian >= enough && bigEndian > littleEndian * 4) return 'utf-16be';
  return undefined;
}

const isAsciiText = (unit: number): boolean => unit >= 0x09 && unit < 0x7f;

function isUtf32(view: DataView, littleEndian: boolean): boolean {
  if (view.byteLength % 4 !== 0) return false;
  for (let at = 0; at < view.byteLength; at += 4) {
    const codePoint = view.getUint32(at, littleEndian);
    if (codePoint === 0 || codePoint > 0x10ffff) return false;
  }
  return true;
}
