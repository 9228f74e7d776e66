import { readFile, stat } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import { decodeText } from '../../../shared/text/decode.js';

const maxTextFileBytes = 100 * 1024 ** 2;

export const maxDepth = 1000;

export function checkXmlDepth(depth: number): void {
  if (depth > maxDepth) throw new SourceUnsupportedError(`The XML nests deeper than the limit of ${maxDepth}`);
}

const tooLarge = () =>
  new SourceUnsupportedError(
    `The file is larger than the limit of ${maxTextFileBytes / 1024 ** 2} MB for text formats`,
  );

/** Reads a text, HTML, XML or RTF file whole, and decompresses it if it is an SVGZ. */
export async function readTextFile(path: string): Promise<Buffer> {
  if ((await stat(path)).size > maxTextFileBytes) throw tooLarge();
  const bytes = await readFile(path);
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return bytes;
  return promisify(gunzip)(bytes, { maxOutputLength: maxTextFileBytes }).catch((error: unknown) => {
    throw error instanceof RangeError
      ? tooLarge()
      : new SourceCorruptError('The compressed file is damaged or cut off');
  });
}

/** Returns the charset parameter of a Content-Type. */
export const charsetIn = (type: string | undefined): string | undefined =>
  /charset\s*=\s*["']?([\w-]+)/i.exec(type ?? '')?.[1];

/** Decodes an XML file by its byte-order mark, its declaration or the stated charset, in that order. */
export function decodeXml(bytes: Uint8Array, statedCharset?: string): string {
  const start = Buffer.from(bytes.subarray(0, 200)).toString('latin1');
  return decodeText(bytes, /^\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)/.exec(start)?.[1] ?? statedCharset);
}

/** Decodes an HTML file as `decodeXml` does, but also reads the charset from a `meta` element. */
export function decodeHtml(bytes: Buffer, statedCharset?: string): string {
  const metas = bytes.toString('latin1', 0, 4096).match(/<meta\s[^<>]*>/gi) ?? [];
  return decodeXml(bytes, metas.map(charsetIn).find(Boolean) ?? statedCharset);
}
