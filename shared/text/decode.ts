import { isAscii, isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';
import { markedEncoding, type UnicodeEncoding } from './encoding.js';

/** Loaded on first use: nearly all text is UTF-8. */
const iconv = () => createRequire(import.meta.url)('iconv-lite') as typeof Iconv;

const bufferOf = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/**
 * Reads text as people save it. What the bytes show beats what was declared, since editors re-encode a file and leave
 * its declaration. The last resort is Windows-1252. The result has no byte-order mark.
 */
export function decodeText(bytes: Uint8Array, declaredCharset?: string): string {
  const marked = markedEncoding(bytes);
  if (marked === 'utf-8' && !isUtf8(bytes)) return decodeMixed(bytes.subarray(3));
  if (marked) return decodeAs(bytes, marked);
  const charset = declaredCharset?.trim().toLowerCase() ?? '';
  // The one common legacy encoding whose bytes are all ASCII.
  if (charset === 'iso-2022-jp' && isAscii(bytes)) return decodeCodePage(bytes, charset);
  if (isUtf8(bytes)) return decodeAs(bytes, 'utf-8');
  // The bytes have ruled out Unicode; and iconv-lite's base64 and hex are no charsets.
  if (charset && !/^(utf|ucs|unicode|cesu|base64|hex|binary)/.test(charset)) return decodeCodePage(bytes, charset);
  return isDamagedUtf8(bytes) ? decodeMixed(bytes) : decodeCodePage(bytes, 'windows-1252');
}

/** As `decodeText`, for input where a wrong guess would do harm: it throws rather than assume a code page. */
export function decodeUnicode(bytes: Uint8Array): string {
  const encoding = markedEncoding(bytes) ?? 'utf-8';
  const text = decodeAs(bytes, encoding);
  const fault = firstFault(bytes, text, encoding);
  if (fault === undefined) return text;
  const lines = text.slice(0, fault).split(/\r\n?|\n/);
  const place = `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
  throw new SyntaxError(`the text is not valid ${encoding.toUpperCase()} at ${place}; save it as UTF-8`);
}

/** A text field of a binary format, which ends at its first zero byte and may be padded with spaces. */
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
  // A tool that adds a mark without looking leaves two.
  return text.replace(/^\uFEFF+/, '');
}

/** Legacy text almost never forms UTF-8 sequences by chance, so mostly valid sequences mean UTF-8 with a flaw. */
function isDamagedUtf8(bytes: Uint8Array): boolean {
  const sample = new TextDecoder().decode(bytes.subarray(0, 1024 ** 2));
  const faults = sample.match(/\uFFFD/g)?.length ?? 0;
  const sequences = sample.match(/[\u0080-\uFFFC]/g)?.length ?? 0;
  return sequences > faults;
}

/** UTF-8 into which someone has pasted Windows-1252. */
function decodeMixed(bytes: Uint8Array): string {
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

/** The index in `text` of the first character that stands for undecodable bytes. */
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
