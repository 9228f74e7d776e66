import { copyFile, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { GenericError, SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import type { Density } from '../containers/exif.js';
import { isSegmentOf, joinJpeg, splitJpeg, type Segment } from '../containers/jpeg.js';
import type { ExifTool } from './exiftool.js';
import { splitExtended } from './extended.js';
import { readEmbeddedXmp, readXmp } from './read.js';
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
      const copy = ['-tagsFromFile', source.path, '-all:all', ...staleTags.map((tag) => `--${tag}`)];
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
}

/** Copies a file with new XMP and no re-encoding. The given properties replace the file's own; its others stay. */
export async function writeXmp(exiftool: ExifTool, writeBack: WriteBack, signal: AbortSignal): Promise<void> {
  const { source, output, xmp } = writeBack;
  const own = await exiftool.readTags(source, ['-XMP'], signal);
  const { document, faults } = readEmbeddedXmp(own.blocks('XMP'));
  try {
    readXmp(xmp, document);
  } catch (error) {
    throw new GenericError(`xmp: the value is not an XMP document. ${(error as Error).message}`);
  }
  // The new packet replaces the old one, so writing it would delete every property that could not be read.
  if (faults[0]) {
    throw new SourceCorruptError(`xmp: the source's own XMP cannot be read, and would be lost. ${faults[0].message}`);
  }

  await exiftool.withInputFile(source, async ({ path, extension, folder }) => {
    const packet = join(folder, 'packet.xmp');
    const written = join(folder, `written.${extension}`);
    const { standard, segments } = extension === 'jpg' ? splitExtended(document) : { standard: document, segments: [] };
    const header = '<?xpacket begin="\uFEFF" id="W5M0MpCehiHzreSzNTczkc9d"?>';
    await writeFile(packet, `${header}\n${formatXmp(standard)}<?xpacket end="w"?>`);
    const { stdout, stderr } = await exiftool.run(
      ['-ignoreMinorErrors', `-XMP<=${packet}`, '-out', written, path],
      signal,
    );
    if (!/\b1 image files created/.test(stdout.toString()) || stderr.includes('too large')) {
      throw writeError(stderr.replaceAll(` - ${path}`, '').replaceAll(folder, '').trim(), extension);
    }
    await (segments.length > 0 ? copyWithSegments(written, output, segments) : copyFile(written, output));
  });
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
