import { SourceCorruptError } from '../protocol/errors.js';

export const isDataUrl = (url: string): boolean => /^data:/i.test(url);

const percent = 0x25;

/** Decodes to bytes, since the content need not be text. A `%` that starts no escape stands for itself. */
function percentDecode(text: string): Buffer {
  const bytes = Buffer.from(text);
  if (!bytes.includes(percent)) return bytes;
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes.readUInt8(at);
    const hex = byte === percent ? bytes.toString('latin1', at + 1, at + 3) : '';
    const escaped = hex !== '' && /^[\da-f]{2}$/i.test(hex);
    bytes[length++] = escaped ? parseInt(hex, 16) : byte;
    if (escaped) at += 2;
  }
  return bytes.subarray(0, length);
}

/** Line breaks, missing padding and the URL-safe alphabet are accepted. Node's decoder alone would skip any garbage. */
function base64Decode(text: string): Buffer | undefined {
  const digits = text.replace(/[\t\n\f\r ]+/g, '').replace(/={1,2}$/, '');
  return /[^\w+/-]/.test(digits) || digits.length % 4 === 1 ? undefined : Buffer.from(digits, 'base64');
}

/** Reads a `data:` URL (RFC 2397). A `#` counts as content, as in an SVG that was pasted in unescaped. */
export function parseDataUrl(url: string, label: string): { bytes: Buffer; contentType?: string } {
  const comma = url.indexOf(',');
  if (comma < 0) throw new SourceCorruptError(`The data URL of the ${label} has no comma before its content`);
  const fields = url
    .slice('data:'.length, comma)
    .split(';')
    .map((field) => field.trim());
  const isBase64 = fields.at(-1)?.toLowerCase() === 'base64';
  if (isBase64) fields.pop();

  const content = percentDecode(url.slice(comma + 1));
  const bytes = isBase64 ? base64Decode(content.toString('latin1')) : content;
  if (!bytes) throw new SourceCorruptError(`The data URL of the ${label} is not valid base64`);
  if (fields.length > 1 && !fields[0]) fields[0] = 'text/plain';
  return { bytes, contentType: fields.join(';') || undefined };
}
