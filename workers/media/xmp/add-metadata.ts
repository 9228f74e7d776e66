import { copyFile, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { GenericError, SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import type { Warn } from '../../../shared/protocol/warnings.js';
import type { Density } from '../containers/exif.js';
import { isSegmentOf, joinJpeg, splitJpeg, type Segment } from '../containers/jpeg.js';
import type { ExifTool } from './exiftool.js';
import { splitExtended } from './extended.js';
import type { XmpDocument } from './model.js';
import { readEmbeddedXmp, readXmp } from './read.js';
import { reconcile, tagsToReconcile } from './reconcile.js';
import type { Assignment } from './twins.js';
import { formatXmp } from './write.js';

/** The metadata that only ExifTool can write into a rendition. */
export interface AddedMetadata {
  /** The path of a file whose tags are all copied, except for those that describe its pixels. */
  copyFrom?: string;
  /** The resolution to record in EXIF. */
  density?: Density;
  /** An XMP document, as for `writeXmp`. */
  xmp?: Uint8Array;
}

/** These describe the source's pixels and not the rendition's. A preview would show what was cropped or watermarked. */
const staleTags = [
  ...['Orientation', 'ImageWidth', 'ImageHeight', 'ExifImageWidth', 'ExifImageHeight', 'ColorSpace', 'InteropIndex'],
  ...['XResolution', 'YResolution', 'ResolutionUnit', 'PixelsPerUnitX', 'PixelsPerUnitY', 'PixelUnits', 'Rotation'],
  ...['ThumbnailImage', 'PreviewImage', 'PageImage', 'MakerNotes', 'IFD1:all', 'Photoshop:all', 'Trailer:all'],
  ...['ICC_Profile:all', 'ICCProfileName', 'ColorMode', 'Gamma', 'SRGBRendering', 'Adobe:all', 'JFIF:all'],
  ...['XMP-xmp:Thumbnails', 'XMP-xmp:PageInfo', 'XMP-GImage:all', 'XMP-GDepth:all', 'XMP-hdrgm:all', 'XMP-dc:Format'],
];

/** Adds metadata to an encoded rendition in place, without encoding it again. */
export async function addMetadata(
  exiftool: ExifTool,
  path: string,
  { copyFrom, density, xmp }: AddedMetadata,
  signal: AbortSignal,
): Promise<void> {
  const resolution = density
    ? [`-EXIF:XResolution=${density.x}`, `-EXIF:YResolution=${density.y}`, '-EXIF:ResolutionUnit#=2']
    : [];

  async function edit(instruction: string, args: string[]): Promise<void> {
    await exiftool.withInputFile(path, async (input) => {
      const edited = join(input.folder, `edited.${input.extension}`);
      const { stderr } = await exiftool.run(['-ignoreMinorErrors', ...args, '-out', edited, input.path], signal);
      const error = /^Error: (.*?)( - .*)?$/m.exec(stderr)?.[1];
      if (error) throw new GenericError(`${instruction}: it cannot be written. ${error}`);
      await copyFile(edited, path);
    });
  }

  if (copyFrom !== undefined) {
    await exiftool.withInputFile(copyFrom, (source) => {
      // The IPTC is copied as a block. Field by field, ExifTool would convert it to Latin-1, and lose other scripts.
      const copy = ['-tagsFromFile', source.path, '-all:all', '-IPTC', ...staleTags.map((tag) => `--${tag}`)];
      return edit('keepMetadata', [...copy, ...resolution]);
    });
  } else if (density) {
    await edit('dpi', resolution);
  }
  if (xmp) await writeXmp(exiftool, { source: path, output: path, xmp }, signal);
}

export interface WriteBack {
  /** The file is not changed, unless it is also `output`. */
  source: string;
  output: string;
  /** The XMP document, in any Unicode encoding. */
  xmp: Uint8Array;
  warn?: Warn;
}

/**
 * Copies a file with new XMP and no re-encoding. The given properties replace the file's own, and their twins in its
 * IPTC, EXIF and native fields. An empty one is removed from them all. The file's other properties stay.
 */
export async function writeXmp(exiftool: ExifTool, writeBack: WriteBack, signal: AbortSignal): Promise<void> {
  const { source, output, xmp, warn } = writeBack;
  const tags = await exiftool.readTags(source, tagsToReconcile, signal);
  const { document: own, faults } = readEmbeddedXmp(tags.blocks('XMP'));
  // Both share their namespaces, so that a property has one name in the two.
  const given: XmpDocument = { namespaces: own.namespaces, properties: new Map() };
  try {
    readXmp(xmp, given);
  } catch (error) {
    throw new GenericError(`xmp: the value is not an XMP document. ${(error as Error).message}`);
  }
  // The new packet replaces the old one, so writing it would delete every property that could not be read.
  if (faults[0]) {
    throw new SourceCorruptError(`xmp: the source's own XMP cannot be read, and would be lost. ${faults[0].message}`);
  }
  const { document, twins } = reconcile(own, given.properties, tags, warn);

  await exiftool.withInputFile(source, async ({ path, extension, folder }) => {
    const written = join(folder, `written.${extension}`);
    const { standard, segments } = extension === 'jpg' ? splitExtended(document) : { standard: document, segments: [] };
    const header = '<?xpacket begin="\uFEFF" id="W5M0MpCehiHzreSzNTczkc9d"?>';
    const packet: Assignment = ['XMP', `${header}\n${formatXmp(standard)}<?xpacket end="w"?>`];
    const args = await argumentsFor([packet, ...twins], folder);
    const { stdout, stderr } = await exiftool.run(['-ignoreMinorErrors', '-n', ...args, '-out', written, path], signal);
    // ExifTool still makes the file if it can write a twin but not the packet.
    const lacksPacket = /too large|(Can't|Couldn't) write \S*XMP/.test(stderr);
    if (!/\b1 image files created/.test(stdout.toString()) || lacksPacket) {
      throw writeError(stderr.replaceAll(` - ${path}`, '').replaceAll(folder, '').trim(), extension);
    }
    await (segments.length > 0 ? copyWithSegments(written, output, segments) : copyFile(written, output));
  });
}

/** Each value goes through a file, because an argument must never be a client's text. */
async function argumentsFor(assignments: Assignment[], folder: string): Promise<string[]> {
  const args: string[] = [];
  for (const [tag, value] of assignments) {
    const file = join(folder, `value-${args.length}`);
    await writeFile(file, value);
    args.push(value.length > 0 ? `-${tag}<=${file}` : `-${tag}=`);
  }
  return args;
}

/** ExifTool writes a packet as given or not at all, so the pieces of an extended one are put after it here. */
async function copyWithSegments(jpeg: string, output: string, added: Segment[]): Promise<void> {
  const { segments, rest } = splitJpeg(await readFile(jpeg));
  segments.splice(segments.findIndex((segment) => isSegmentOf('xmp', segment)) + 1, 0, ...added);
  await writeFile(output, joinJpeg(segments, rest));
}

function writeError(stderr: string, extension: string): Error {
  const cause = /^Error: (.*)/m.exec(stderr)?.[1] ?? stderr;
  const message = `xmp: it cannot be written into this ${extension.toUpperCase()} file. ${cause}`;
  return /corrupt|truncated|format error|not a valid/i.test(cause)
    ? new SourceCorruptError(message)
    : new SourceUnsupportedError(message);
}
