import { closeSync, openSync, readSync } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { constants, gunzipSync } from 'node:zlib';
import { formats } from './formats.js';
import { emptyType, unknownType, type Hints, type MediaType } from './media-type.js';
import { readRange } from './read-range.js';
import { rootElementOf, sniffText } from './sniff-text.js';
import { sniffTiff } from './sniff-tiff.js';

export { emptyType, encryptedOfficeType, unknownType, type Hints, type MediaType } from './media-type.js';

const headBytes = 64 * 1024;

const pdf = { mime: 'application/pdf', extension: 'pdf' };

const signatures = formats.flatMap(({ types, signatures }) =>
  Object.entries(types).flatMap(([extension, mime]) => {
    const pattern = signatures?.[extension];
    return pattern ? [{ pattern, type: { mime, extension } }] : [];
  }),
);

/* eslint-disable no-control-regex -- signatures are binary */
const tiffSignature = /^(II\*\0|MM\0\*)/;
const zipSignature = /^PK\x03\x04/;
const compoundSignature = /^\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1/;
const gzipSignature = /^\x1f\x8b\x08/;
/* eslint-enable no-control-regex */

/**
 * A file's type, from its bytes. The hints only choose among types that look alike, such as text and CSV.
 * An empty file is `emptyType`, and one that matches nothing is `unknownType`.
 */
export async function sniff(path: string, hints: Hints = {}): Promise<MediaType> {
  const start = readStart(path);
  const known = start === '' ? emptyType : signatures.find(({ pattern }) => pattern.test(start))?.type;
  if (known) return { ...known };
  const file = await open(path);
  try {
    return { ...(await sniffContents(file, path, start, hints)) };
  } finally {
    await file.close();
  }
}

/** The read is synchronous because every job sniffs, and three trips through the thread pool cost more than it does. */
function readStart(path: string): string {
  const descriptor = openSync(path, 'r');
  try {
    const bytes = Buffer.allocUnsafe(64);
    return bytes.toString('latin1', 0, readSync(descriptor, bytes));
  } finally {
    closeSync(descriptor);
  }
}

async function sniffContents(file: FileHandle, path: string, start: string, hints: Hints): Promise<MediaType> {
  const head = await readRange(file, 0, headBytes);
  if (tiffSignature.test(start)) return sniffTiff(await readRange(file, 0, 8 * headBytes), hints);
  if (zipSignature.test(start)) return (await import('./sniff-document.js')).sniffZip(path, head, hints);
  if (compoundSignature.test(start)) {
    const tail = await readRange(file, Math.max(0, (await file.stat()).size - headBytes), headBytes);
    return (await import('./sniff-document.js')).sniffCompoundFile(Buffer.concat([head, tail]), hints);
  }
  if (gzipSignature.test(start) && isCompressedSvg(head))
    return { mime: 'image/svg+xml-compressed', extension: 'svgz' };
  // Readers accept a PDF whose header comes a little late.
  if (/%PDF-\d\.\d[^]{1,64}\d 0 obj/.test(head.toString('latin1', 0, 1100))) return pdf;
  // Text goes first: file-type takes "BMW ..." for a bitmap, and a UTF-16 byte-order mark for an MP3 frame.
  return sniffText(head, head.length < headBytes, hints) ?? (await sniffRareType(path));
}

function isCompressedSvg(head: Buffer): boolean {
  try {
    const start = gunzipSync(head.subarray(0, 4096), { finishFlush: constants.Z_SYNC_FLUSH });
    return rootElementOf(start.toString('utf8', 0, headBytes)) === 'svg';
  } catch {
    return false;
  }
}

async function sniffRareType(path: string): Promise<MediaType> {
  const { fileTypeFromFile } = await import('file-type');
  const found = await fileTypeFromFile(path).catch(() => undefined);
  return found
    ? { mime: found.mime.replace(/;.*/, '').toLowerCase(), extension: found.ext.toLowerCase() }
    : unknownType;
}
