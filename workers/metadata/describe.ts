import { createHash } from 'node:crypto';
import { readSync } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { SourceCorruptError } from '../../shared/protocol/errors.js';
import { type ByteSource, withByteSource } from '../media/containers/byte-source.js';
import { TiffReader } from '../media/containers/tiff.js';
import type { Warn } from '../../shared/protocol/warnings.js';
import { withEndMarker } from '../media/decoders/jpeg-end.js';
import { findFormat, type MetadataReaderName } from '../media/formats.js';
import { identifySource } from '../media/identify.js';
import type { MediaType } from '../media/sniff.js';
import type { Source } from '../sdk/index.js';
import type { ExifTool } from '../media/xmp/exiftool.js';
import type { XmpDocument } from '../media/xmp/model.js';
import { pairOf, type FileMetadata } from './file-metadata.js';
import { mergeMetadata } from './merge.js';
import { readJpeg } from './jpeg.js';
import { readWithExifTool } from './exiftool.js';

type MetadataReader = (source: {
  path: string;
  type: MediaType;
  exiftool: ExifTool;
  signal: AbortSignal;
}) => FileMetadata | Promise<FileMetadata>;

/** A file that decodes as text has no tags, so ExifTool is not started for it. */
const readTags: MetadataReader = ({ path, type, exiftool, signal }) => {
  if (type.mime === 'image/tiff') withByteSource(path, refuseOverlappingFields);
  return type.charset === undefined ? readWithExifTool(exiftool, path, type, signal) : {};
};

/** ExifTool decodes every field, and takes half a minute for a small file whose fields all share one long value. */
function refuseOverlappingFields(source: ByteSource): void {
  if (new TiffReader(source).page().valueBytes <= 16 * source.size) return;
  throw new SourceCorruptError('The TIFF is damaged: its fields claim many times more data than the file has');
}

/** The readers that the format table names. */
const readers: Record<MetadataReaderName, MetadataReader> = {
  jpeg: async ({ path }) => withByteSource(await withEndMarker(path), readJpeg),
  package: async ({ path, type }) => (await import('./packages.js')).readPackage(path, type.mime),
  html: async ({ path }) => (await import('./markup.js')).readHtml(path),
  xml: async ({ path }) => (await import('./markup.js')).readXml(path),
  plain: readTags,
  exiftool: readTags,
  async pdf(source) {
    const pages = await readPdfPages(source.path);
    return { ...(await readTags(source)), ...pages };
  },
};

/** Reads all of a source's metadata, and adds its size and hash. The result depends only on the source's bytes. */
export async function describeSource(
  exiftool: ExifTool,
  source: Source,
  signal: AbortSignal,
  warn?: Warn,
): Promise<XmpDocument> {
  const type = await identifySource(source);
  const file = await open(source.path);
  try {
    const { size } = await file.stat();
    const { metadataReader } = findFormat(type.mime);
    const metadata = metadataReader ? await readers[metadataReader]({ path: source.path, type, exiftool, signal }) : {};
    return mergeMetadata({ ...type, size, sha1: await hashOf(file, signal) }, metadata, warn);
  } finally {
    await file.close();
  }
}

/** Opening the PDF also reports damage or a password, with the same errors as its other renditions get. */
async function readPdfPages(path: string): Promise<FileMetadata> {
  const { openPdf } = await import('../media/pdf/index.js');
  using pdf = await openPdf(path);
  const first = pdf.pageCount > 0 ? pdf.pageSize(1) : undefined;
  return { pages: pdf.pageCount, inches: pairOf(first?.width, first?.height, 1 / 72) };
}

const blockBytes = 128 * 1024;
const blocksPerYield = 64;

/** Small blocking reads into one buffer take far less CPU than a stream. A large file still yields now and then. */
async function hashOf(file: FileHandle, signal: AbortSignal): Promise<string> {
  const hash = createHash('sha1');
  const block = Buffer.allocUnsafe(blockBytes);
  for (let count = 1, position = 0; ; count++) {
    const length = readSync(file.fd, block, 0, blockBytes, position);
    if (length === 0) return hash.digest('hex');
    hash.update(block.subarray(0, length));
    position += length;
    if (count % blocksPerYield === 0) await setImmediate(undefined, { signal });
  }
}
