import { familyOf } from '../media/formats.js';
import type { MediaType } from '../media/sniff.js';
import { ClientError, SourceCorruptError, SourceUnsupportedError } from '../../shared/protocol/errors.js';
import { readBmpHeader, requireBmpRows } from '../media/decoders/bmp-header.js';
import { withByteReader, type ByteReader } from '../media/decoders/byte-reader.js';
import { readPsdHeader, readPsdSections } from '../media/decoders/psd-header.js';
import { openPlanes } from '../media/decoders/psd-planes.js';
import type { ExifTool, Tags } from '../media/xmp/exiftool.js';
import { pairOf, type FileMetadata, type Pair, type Raster } from './file-metadata.js';
import { propertiesFromTags } from './exiftool-properties.js';

/** ExifTool returns whole blocks only when they are named. RIFF text has no declared charset, so its bytes are passed through. */
const selection = ['-XMP', '-EXIF', '-IPTC', '-all', '-charset', 'RIFF=UTF8'];
/** These groups are large or irrelevant, and are never used. */
const exclusions = ['--Preview:all', '--ICC_Profile:all', '--MakerNotes:all', '--System:all'];
/** The raw values of an MP3's genre and sample rate are only indexes into tables. */
const formattedValues = ['-printConv', '-Duration#', '-PlayDuration#'];

/** These warnings mean that the file itself is truncated, and not just one of its fields. */
const cutOffWarning = /^(Truncated (PNG|.*'(mdat|moov|meta)'|RIFF)|Corrupted PNG|Error reading RIFF)/i;

/** These warnings mean that a block of metadata, or a field outside the maker notes, could not be read. */
const damageWarning =
  /^(?!.*MakerNote)((Bad|Error reading|Suspicious|Invalid size|Can't read).*\b(IFD0|ExifIFD|GPS)\b|(Invalid|Malformed) .*\bexif\b|Error inflating|Bad Photoshop)/i;

/** Reads any format that ExifTool knows. */
export async function readWithExifTool(
  exiftool: ExifTool,
  path: string,
  type: MediaType,
  signal: AbortSignal,
): Promise<FileMetadata> {
  const family = familyOf(type.mime);
  const tags = await exiftool.readTags(
    path,
    [...(family === 'audio' ? formattedValues : []), ...selection, ...exclusions],
    signal,
  );
  const format = type.extension.toUpperCase();
  const error = tags.text('ExifTool:Error');
  // ExifTool knows fewer formats than the sniffer does. The others get only their size and hash.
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
    exif:
      tags.blocks('EXIF:EXIF')[0] ?? (hasScatteredExif(tags) ? await gatherExif(exiftool, path, signal) : undefined),
    iptc: tags.blocks('IPTC:IPTC')[0],
    damage: tags.texts('ExifTool:Warning').find((warning) => damageWarning.test(warning)),
    properties: propertiesFromTags(tags, family),
    pixels,
    dpi: densityOf(tags),
    inches: family === 'postscript' ? boundingBoxOf(tags) : undefined,
    raster: isRaster ? rasterOf(tags) : undefined,
    ...(/^(heic|avif)$/.test(type.extension) && (await heifGeometry(path))),
  };
}

/** ExifTool's size ignores a HEIF's crop, and its tags do not say in which order the image is turned and mirrored. */
async function heifGeometry(path: string): Promise<FileMetadata> {
  const { readHeifGeometry } = await import('../media/decoders/heif-geometry.js');
  try {
    const { width, height, orientation } = await readHeifGeometry(path);
    return { pixels: pairOf(width, height), orientation };
  } catch (error) {
    // A file that has no picture still has its metadata.
    if (error instanceof ClientError) return {};
    throw error;
  }
}

const mustHaveSize = /^(png|gif|tif|webp|avif|heic|bmp|psd|psb)$/;

/** In TIFF and camera RAW files, the EXIF fields lie all over the file rather than in a block. */
const hasScatteredExif = (tags: Tags): boolean => tags.text('IFD0:ImageWidth', 'IFD0:Make') !== undefined;

function gatherExif(exiftool: ExifTool, path: string, signal: AbortSignal): Promise<Buffer> {
  return exiftool.withInputFile(path, async (input) => {
    const copy = ['-tagsFromFile', input.path, '-n', '-IFD0:all', '-ExifIFD:all', '-GPS:all', '--MakerNotes'];
    // By default, ExifTool invents values for the fields that EXIF requires.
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

/** The number of channels for each PNG colour type. */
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

type Check = (file: ByteReader, tags: Tags) => Promise<void> | void;

function checkTiff(file: ByteReader, tags: Tags): void {
  const numbers = (...names: string[]) => (tags.text(...names) ?? '').split(' ').map(Number);
  const lengths = numbers('IFD0:StripByteCounts', 'IFD0:TileByteCounts');
  const starts = numbers('IFD0:StripOffsets', 'IFD0:TileOffsets');
  const claimedEnd = starts.reduce((last, start, index) => Math.max(last, start + (lengths[index] ?? 0)), 0);
  // Some writers count the last strip of plain pixels as a full one, and readers accept that.
  const isPlain = tags.number('IFD0:Compression') === 1 && tags.text('IFD0:StripOffsets') !== undefined;
  const [width = 0, height = 0] = numbers('Composite:ImageSize');
  const bits = numbers('IFD0:BitsPerSample').reduce((sum, depth) => sum + depth, 0);
  const plainEnd = (starts[0] ?? 0) + Math.ceil((width * bits) / 8) * height;
  file.require(isPlain ? Math.min(claimedEnd, plainEnd) : claimedEnd);
}

async function checkBmp(file: ByteReader): Promise<void> {
  requireBmpRows(file, await readBmpHeader(file));
}

async function checkPsd(file: ByteReader): Promise<void> {
  const header = await readPsdHeader(file);
  await openPlanes(file, header, (await readPsdSections(file, header)).merged);
}

const checks = new Map<string, [label: string, check: Check]>([
  ['image/tiff', ['TIFF', checkTiff]],
  ['image/bmp', ['BMP', checkBmp]],
  ['image/vnd.adobe.photoshop', ['Photoshop file', checkPsd]],
]);

/** ExifTool does not notice when these formats end before their pixels do. Their headers show it without any decoding. */
async function checkComplete(path: string, mime: string, tags: Tags): Promise<void> {
  const [label, check] = checks.get(mime) ?? [];
  if (!label || !check) return;
  try {
    await withByteReader(path, label, async (file) => check(file, tags));
  } catch (error) {
    // A variant that cannot be decoded still has its metadata.
    if (!(error instanceof SourceUnsupportedError)) throw error;
  }
}
