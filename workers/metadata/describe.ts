import { createHash } from 'node:crypto';
import { readSync } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { withByteSource } from '../media/containers/byte-source.js';
import { familyOf } from '../media/formats.js';
import { identifySource } from '../media/identify.js';
import type { MediaType } from '../media/sniff.js';
import type { Source } from '../sdk/index.js';
import type { ExifTool } from '../media/xmp/exiftool.js';
import type { XmpDocument } from '../media/xmp/model.js';
import { pairOf, type Findings } from './findings.js';
import { joinFindings } from './join.js';
import { readJpeg } from './jpeg.js';
import { readTagged } from './tagged.js';

/** All that a source says of itself, with its size and hash. It depends on nothing but the source's bytes. */
export async function describeSource(exiftool: ExifTool, source: Source, signal: AbortSignal): Promise<XmpDocument> {
  const type = await identifySource(source);
  const file = await open(source.path);
  try {
    const { size } = await file.stat();
    const findings =
      type.mime === 'image/jpeg'
        ? withByteSource(source.path, readJpeg)
        : await readOther(exiftool, source.path, type, signal);
    return joinFindings({ ...type, size, sha1: await hashOf(file, signal) }, findings);
  } finally {
    await file.close();
  }
}

async function readOther(exiftool: ExifTool, path: string, type: MediaType, signal: AbortSignal): Promise<Findings> {
  const { mime } = type;
  if (/openxmlformats|opendocument|epub/.test(mime)) return (await import('./packages.js')).readPackage(path, mime);
  if (mime === 'text/html') return (await import('./markup.js')).readHtml(path);
  if (mime === 'text/xml' || mime.startsWith('image/svg')) return (await import('./markup.js')).readXml(path);
  if (type.charset !== undefined || familyOf(mime) === 'other') return {};
  const pages = mime === 'application/pdf' ? await readPdfPages(path) : {};
  return { ...(await readTagged(exiftool, path, type, signal)), ...pages };
}

/** Opening it also tells a PDF that is damaged or needs a password, in the words that its other renditions get. */
async function readPdfPages(path: string): Promise<Findings> {
  const { openPdf } = await import('../media/pdf/index.js');
  using pdf = await openPdf(path);
  const first = pdf.pageCount > 0 ? pdf.pageSize(1) : undefined;
  return { pages: pdf.pageCount, inches: pairOf(first?.width, first?.height, 1 / 72) };
}

const blockBytes = 128 * 1024;
const blocksPerTurn = 64;

/** Small blocking reads into one buffer take far less CPU than a stream. A large file still yields now and then. */
async function hashOf(file: FileHandle, signal: AbortSignal): Promise<string> {
  const hash = createHash('sha1');
  const block = Buffer.allocUnsafe(blockBytes);
  for (let count = 1, position = 0; ; count++) {
    const length = readSync(file.fd, block, 0, blockBytes, position);
    if (length === 0) return hash.digest('hex');
    hash.update(block.subarray(0, length));
    position += length;
    if (count % blocksPerTurn === 0) await setImmediate(undefined, { signal });
  }
}
