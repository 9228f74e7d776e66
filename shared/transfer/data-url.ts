import { SourceCorruptError } from '../protocol/errors.js';

export const isDataUrl = (url: string): boolean => /^data:/i.test(url);

const percent = 0x25;
/** The type and its parameters, before the comma. */
const maxHeaderLength = 4096;

/** The value of each byte as a hexadecimal digit, or NaN. */
const hexValues = Array.from({ length: 256 }, (_, byte) => parseInt(String.fromCharCode(byte), 16));
const hexAt = (bytes: Buffer, at: number): number => hexValues[bytes[at] ?? 0] ?? NaN;

/** Decodes to bytes, since the content need not be text. A `%` that starts no escape stands for itself. */
function percentDecode(text: string): Buffer {
  const bytes = Buffer.from(text);
  if (!bytes.includes(percent)) return bytes;
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] ?? 0;
    const escaped = byte === percent ? hexAt(bytes, at + 1) * 16 + hexAt(bytes, at + 2) : NaN;
    bytes[length++] = Number.isNaN(escaped) ? byte : escaped;
    if (!Number.isNaN(escaped)) at += 2;
  }
  return bytes.subarray(0, length);
}

const isWhiteSpace = Array.from({ length: 0x21 }, (_, byte) => '\t\n\f\r '.includes(String.fromCharCode(byte)));

/** Line breaks, missing padding and the URL-safe alphabet are accepted. Node's decoder alone would skip any garbage. */
function base64Decode(bytes: Buffer): Buffer | undefined {
  // White space is removed in place, since a regular expression is slow at millions of replacements.
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] ?? 0;
    if (byte > 0x20 || !isWhiteSpace[byte]) bytes[length++] = byte;
  }
  const digits = bytes.toString('latin1', 0, length).replace(/={1,2}$/, '');
  return /[^\w+/-]/.test(digits) || digits.length % 4 === 1 ? undefined : Buffer.from(digits, 'base64');
}

/** Reads a `data:` URL (RFC 2397). A `#` counts as content, as in an SVG that was pasted in unescaped. */
export function parseDataUrl(url: string, label: string): { bytes: Buffer; contentType?: string } {
  const comma = url.slice(0, maxHeaderLength).indexOf(',');
  if (comma < 0) throw new SourceCorruptError(`The data URL of the ${label} has no comma before its content`);
  const fields = url
    .slice('data:'.length, comma)
    .split(';')
    .map((field) => field.trim());
  const isBase64 = fields.at(-1)?.toLowerCase() === 'base64';
  if (isBase64) fields.pop();

  const content = percentDecode(url.slice(comma + 1));
  const bytes = isBase64 ? base64Decode(content) : content;
  if (!bytes) throw new SourceCorruptError(`The data URL of the ${label} is not valid base64`);
  if (fields.length > 1 && !fields[0]) fields[0] = 'text/plain';
  return { bytes, contentType: fields.join(';') || undefined };
}
