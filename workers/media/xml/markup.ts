import { readFile, stat } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import { decodeXml } from './xml.js';

export const largestTextFile = 100 * 1024 ** 2;

const tooLarge = () =>
  new SourceUnsupportedError(`The file is larger than the limit of ${largestTextFile / 1024 ** 2} MB for text formats`);

/** The bytes of a text, HTML, XML or RTF file, or those within a compressed SVG. */
export async function readTextFile(path: string): Promise<Buffer> {
  if ((await stat(path)).size > largestTextFile) throw tooLarge();
  const bytes = await readFile(path);
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return bytes;
  return promisify(gunzip)(bytes, { maxOutputLength: largestTextFile }).catch((error: unknown) => {
    throw error instanceof RangeError
      ? tooLarge()
      : new SourceCorruptError('The compressed file is damaged or cut off');
  });
}

/** The charset in a Content-Type. */
export const charsetIn = (type: string | undefined): string | undefined =>
  /charset\s*=\s*["']?([\w-]+)/i.exec(type ?? '')?.[1];

/** The text of an HTML file, in the encoding that it shows or declares. */
export function decodeHtml(bytes: Buffer, statedCharset?: string): string {
  const metas = bytes.toString('latin1', 0, 4096).match(/<meta\s[^<>]*>/gi) ?? [];
  return decodeXml(bytes, metas.map(charsetIn).find(Boolean) ?? statedCharset);
}
