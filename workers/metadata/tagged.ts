import { familyOf } from '../media/formats.js';
import type { MediaType } from '../media/sniff.js';
import { SourceCorruptError } from '../../shared/protocol/errors.js';
import type { ExifTool, Tags } from '../media/xmp/exiftool.js';
import { checkComplete } from './completeness.js';
import { pairOf, type Findings, type Pair, type Raster } from './findings.js';
import { taggedProperties } from './tagged-properties.js';

/** Blocks come only when asked for by name. RIFF text has no declared charset, so its bytes are passed through. */
const selection = ['-XMP', '-EXIF', '-IPTC', '-all', '-charset', 'RIFF=UTF8'];
/** Pictures and profiles, which would only be sent to be thrown away. */
const exclusions = ['--Preview:all', '--ICC_Profile:all', '--MakerNotes:all', '--System:all'];
/** Unformatted, an MP3's genre and sample rate are only indexes into tables. */
const inWords = ['-printConv', '-Duration#', '-PlayDuration#'];

/** ExifTool's warnings that the file itself ends early, as against one of its fields. */
const cutOffWarning = /^(Truncated (PNG|.*'(mdat|moov|meta)'|RIFF)|Corrupted PNG|Error reading RIFF)/i;

/** Reads any format that ExifTool knows. */
export async function readTagged(
  exiftool: ExifTool,
  path: string,
  type: MediaType,
  signal: AbortSignal,
): Promise<Findings> {
  const family = familyOf(type.mime);
  const tags = await exiftool.readTags(
    path,
    [...(family === 'audio' ? inWords : []), ...selection, ...exclusions],
    signal,
  );
  const format = type.extension.toUpperCase();
  const error = tags.text('ExifTool:Error');
  // It knows fewer formats than the sniffer does. Of the rest, only the size and the hash can be told.
  if (error === 'Unknown file type') return {};
  const fault = error ?? tags.texts('ExifTool:Warning').find((warning) => cutOffWarning.test(warning));
  if (fault) throw new SourceCorruptError(`The ${format} file is damaged or cut off: ${fault}`);
  await checkComplete(path, type.mime, tags);

  const isRaster = family === 'image' || family === 'raw';
  const [width, height] = tags.text('Composite:ImageSize')?.split(' ').map(Number) ?? [];
  const pixels = isRaster || family === 'video' ? pairOf(width, height) : undefined;
  if (!pixels && mustHaveSize.test(type.extension)) {
    throw new SourceCorruptError(`The ${format} file is damaged or cut off: it states no size`);
  }
  return {
    packets: tags.blocks('XMP:XMP'),
    exif: tags.blocks('EXIF:EXIF')[0] ?? (hasLooseExif(tags) ? await gatherExif(exiftool, path, signal) : undefined),
    iptc: tags.blocks('IPTC:IPTC')[0],
    properties: taggedProperties(tags, family),
    pixels,
    dpi: densityOf(tags),
    inches: family === 'postscript' ? boundingBoxOf(tags) : undefined,
    raster: isRaster ? rasterOf(tags) : undefined,
  };
}

const mustHaveSize = /^(png|gif|tif|webp|avif|heic|bmp|psd|psb)$/;

/** In TIFF and camera RAW files, the EXIF fields lie all over the file rather than in a block. */
const hasLooseExif = (tags: Tags): boolean => tags.text('IFD0:ImageWidth', 'IFD0:Make') !== undefined;

function gatherExif(exiftool: ExifTool, path: string, signal: AbortSignal): Promise<Buffer> {
  return exiftool.withSubject(path, async (subject) => {
    const copy = ['-tagsFromFile', subject.path, '-n', '-IFD0:all', '-ExifIFD:all', '-GPS:all', '--MakerNotes'];
    // Left alone, ExifTool would add made-up values for the fields that EXIF requires.
    const { stdout } = await exiftool.run([...copy, '-api', 'NoMandatory=1', '-out', '-.exif'], signal);
    return stdout;
  });
}

function densityOf(tags: Tags): Pair | undefined {
  const pair = (x: string, y: string, factor: number) => pairOf(tags.number(x), tags.number(y), factor);
  const metresPerInch = 0.0254;
  return (
    pair('Photoshop:XResolution', 'Photoshop:YResolution', 1) ??
    pair('PixelsPerUnitX', 'PixelsPerUnitY', tags.number('PixelUnits') === 1 ? metresPerInch : 0) ??
    pair('PixelsPerMeterX', 'PixelsPerMeterY', metresPerInch)
  );
}

function boundingBoxOf(tags: Tags): Pair | undefined {
  const [left = 0, bottom = 0, right = 0, top = 0] = tags.text('BoundingBox')?.split(/\s+/).map(Number) ?? [];
  return pairOf(right - left, top - bottom, 1 / 72);
}

/** By PNG colour type. */
const pngChannels = [1, 0, 3, 1, 2, 0, 4];

function rasterOf(tags: Tags): Raster {
  const channels = tags.number('Photoshop:NumChannels') ?? pngChannels[tags.number('PNG:ColorType') ?? 0] ?? 1;
  const depths = tags.text('SubIFD:BitsPerSample', 'IFD0:BitsPerSample', 'ImagePixelDepth', 'BitDepth', 'BitsPerPixel');
  const bits = depths?.split(' ').reduce((sum, depth) => sum + Number(depth) * channels, 0);
  return {
    bitsPerPixel: bits || undefined,
    progressive: tags.number('PNG:Interlace') === 1,
    images: tags.number('GIF:FrameCount', 'AnimationFrames', 'File:PageCount') ?? 1,
    comments: tags.texts('File:Comment', 'PNG:Comment').length,
  };
}
