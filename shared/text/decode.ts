import { isAscii, isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';

let loaded: typeof Iconv | undefined;
/** iconv-lite is loaded on first use, since nearly all text is UTF-8. */
const iconv = () => (loaded ??= createRequire(import.meta.url)('iconv-lite') as typeof Iconv);

const bufferOf = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/**
 * Decodes text in any encoding. A detected encoding takes precedence over the declared one, since editors re-encode a
 * file and leave its declaration. The fallback is Windows-1252. The result has no byte-order mark.
 */
export function decodeText(bytes: Uint8Array, declaredCharset?: string): string {
  const marked = markedEncoding(bytes);
  if (marked === 'utf-8' && !isUtf8(bytes)) return decodeMixed(bytes.subarray(3));
  if (marked) return decodeAs(bytes, marked);
  const charset = declaredCharset?.trim().toLowerCase() ?? '';
  // This is the only common legacy encoding whose bytes are all ASCII.
  if (charset === 'iso-2022-jp' && isAscii(bytes)) return decodeCodePage(bytes, charset);
  if (isUtf8(bytes)) return decodeAs(bytes, 'utf-8');
  // Unicode has been ruled out by now. iconv-lite also accepts base64 and hex, which are not charsets.
  if (charset && !/^(utf|ucs|unicode|cesu|base64|hex|binary)/.test(charset)) return decodeCodePage(bytes, charset);
  return isDamagedUtf8(bytes) ? decodeMixed(bytes) : decodeCodePage(bytes, 'windows-1252');
}

/** Decodes text for which a wrong guess would do harm. Unlike `decodeText`, it throws rather than assume a code page. */
export function decodeUnicode(bytes: Uint8Array): string {
  const encoding = markedEncoding(bytes) ?? 'utf-8';
  const text = decodeAs(bytes, encoding);
  const fault = firstFault(bytes, text, encoding);
  if (fault === undefined) return text;
  const lines = text.slice(0, fault).split(/\r\n?|\n/);
  const place = `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
  throw new SyntaxError(`the text is not valid ${encoding.toUpperCase()} at ${place}; save it as UTF-8`);
}

/** Decodes a text field of a binary format, which ends at its first zero byte and may be padded with spaces. */
export function decodeField(bytes: Uint8Array, declaredCharset?: string): string {
  const end = bytes.indexOf(0);
  return decodeText(end < 0 ? bytes : bytes.subarray(0, end), declaredCharset).trim();
}

/** Decodes with a named charset and no detection. An unknown name means Windows-1252. */
export function decodeCodePage(bytes: Uint8Array, charset: string): string {
  // As in browsers, these labels all mean Windows-1252, which some Node versions wrongly decode as Latin-1.
  const western = /^(us-ascii|ascii|latin-?1|iso[-_]?8859-1|(windows-|cp)1252)$/i.test(charset);
  const library = iconv();
  if (!western && library.encodingExists(charset)) return library.decode(bufferOf(bytes), charset);
  return (western ? undefined : builtInDecoder(charset)?.decode(bytes)) ?? library.decode(bufferOf(bytes), 'cp1252');
}

/** Whether a charset names a code page that can be decoded. ASCII and the forms of Unicode are not code pages. */
export function isKnownCodePage(charset: string): boolean {
  if (/^(utf|ucs|unicode|cesu|base64|hex|binary|(us-)?ascii)/i.test(charset)) return false;
  return builtInDecoder(charset) !== undefined || iconv().encodingExists(charset);
}

function builtInDecoder(charset: string) {
  try {
    return new TextDecoder(charset);
  } catch {
    return undefined;
  }
}

function decodeAs(bytes: Uint8Array, encoding: UnicodeEncoding): string {
  let text: string;
  if (encoding === 'utf-8') text = bufferOf(bytes).toString();
  else if (encoding.startsWith('utf-16')) text = new TextDecoder(encoding).decode(bytes);
  else text = iconv().decode(bufferOf(bytes), encoding);
  // Some tools add a byte-order mark to text that already has one.
  return text.replace(/^\uFEFF+/, '');
}

/** Legacy text almost never forms UTF-8 sequences by chance, so mostly valid sequences mean UTF-8 with a flaw. */
export function isDamagedUtf8(bytes: Uint8Array): boolean {
  const sample = new TextDecoder().decode(bytes.subarray(0, 1024 ** 2));
  const faults = sample.match(/\uFFFD/g)?.length ?? 0;
  const sequences = sample.match(/[\u0080-\uFFFC]/g)?.length ?? 0;
  return sequences > faults;
}

/** Decodes UTF-8 into which someone has pasted Windows-1252. */
export function decodeMixed(bytes: Uint8Array): string {
  if (isUtf8(bytes)) return bufferOf(bytes).toString();
  const upperHalf = decodeCodePage(
    Uint8Array.from({ length: 128 }, (_, index) => 128 + index),
    'cp1252',
  );
  const sequenceOrByte = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;
  return bufferOf(bytes)
    .toString('latin1')
    .replace(sequenceOrByte, (found) =>
      found.length > 1 ? Buffer.from(found, 'latin1').toString() : upperHalf.charAt(found.charCodeAt(0) - 128),
    );
}

/** Returns the index in `text` of the first character that stands for undecodable bytes. */
function firstFault(bytes: Uint8Array, text: string, encoding: UnicodeEncoding): number | undefined {
  const replacement = text.indexOf('\uFFFD');
  if (replacement < 0) return undefined;
  if (encoding.startsWith('utf-32')) return replacement;
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return undefined;
  } catch {
    return replacement;
  }
}

type UnicodeEncoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32le' | 'utf-32be';

// UTF-32LE comes first, because its mark begins with that of UTF-16LE.
const byteOrderMarks: readonly [UnicodeEncoding, number[]][] = [
  ['utf-32le', [0xff, 0xfe, 0, 0]],
  ['utf-32be', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
  ['utf-8', [0xef, 0xbb, 0xbf]],
];

const sampleBytes = 4096;

/** Detects a Unicode encoding from a byte-order mark, or else from the positions of zero bytes. */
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
