import { open } from 'node:fs/promises';
import sharp, { type Metadata } from 'sharp';
import { readRange } from '../read-range.js';
import { numbersOf } from '../containers/tiff.js';
import { SourceCorruptError } from '../../../shared/protocol/errors.js';
import { densityOfExif, exifTags, parseExif, readTiffFields } from '../containers/exif.js';
import { profileForCodes } from '../imaging/matrix-profile.js';
import { checkPage, checkPixels, type Picture, type Selection, type Workspace } from '../imaging/picture.js';
import { writePixelFile } from '../imaging/pixel-file.js';
import { newPixelFile } from '../imaging/pixels.js';
import { readPngDensity } from '../containers/png.js';
import { blameSource } from './decode-errors.js';
import { inputOf, rasterPicture, readHeader, withoutLimits, type Raster } from './raster.js';
import { checkTiffSamples, isPackedLab } from './tiff-samples.js';

/** By libvips's name for each. Only a GIF's warnings mean damaged pixels; the others warn of odd metadata. */
const commonFormats = {
  png: { label: 'PNG', failOn: 'error' },
  gif: { label: 'GIF', failOn: 'warning' },
  tiff: { label: 'TIFF', failOn: 'error' },
  webp: { label: 'WebP', failOn: 'error' },
  heif: { label: 'AVIF', failOn: 'error' },
} as const;

export type CommonFormat = keyof typeof commonFormats;

export async function openCommonFormat(
  path: string,
  format: CommonFormat,
  selection: Selection,
  workspace: Workspace,
): Promise<Picture> {
  const { label, failOn } = commonFormats[format];
  let raster: Raster = { label, input: inputOf(path), options: { failOn } };
  const first = await readHeader(raster);
  if (first.format !== format) throw new SourceCorruptError(`The ${label} is damaged: its header is not a ${label}'s`);

  const { pages = 1, delay: delays = [], loop = 0 } = first;
  const isAnimated = pages > 1 && delays.length === pages;
  const page = selection.page ?? (isAnimated ? frameAt(selection.time, delays) : undefined);
  checkPage(page, pages);
  if (page !== undefined) raster = { ...raster, options: { failOn, page: page - 1 } };
  let header = page === undefined ? first : await readHeader(raster);
  checkPixels(header, workspace);

  const exif = format === 'tiff' ? readTiffFields(path) : first.exif && parseExif(first.exif);
  // Each page of a TIFF is stored in a way of its own, but only the first names the creator.
  const fields = format === 'tiff' && page !== undefined && page > 1 ? readTiffFields(path, page) : exif;
  const density = (format === 'png' ? readPngDensity(path) : undefined) ?? densityOfExif(fields);
  if (format === 'tiff') checkTiffSamples(header, fields);
  // To libvips, a tile that cannot be read is only a warning, and comes out black.
  if (format === 'tiff' && fields?.has(exifTags.tileLength)) {
    raster = { ...raster, options: { ...raster.options, failOn: 'warning' } };
  }
  if (hasSpareChannels(header, numbersOf(fields?.get(exifTags.extraSamples)))) {
    raster = await withoutSpareChannels(raster, header, workspace);
    header = await readHeader(raster);
  }
  const profile = format === 'heif' && !header.icc ? await profileOfAvif(path) : undefined;
  if (profile) {
    raster = await withProfile(raster, profile, workspace);
    header = await readHeader(raster);
  }
  return {
    ...rasterPicture(raster, header, { density, blocks: { exif, xmp: first.xmp, iptc: first.iptc } }),
    pages,
    animation: isAnimated && page === undefined ? { delays, loop } : undefined,
  };
}

/** The frame that shows at a moment; past the end, the last. */
function frameAt(seconds: number | undefined, delays: number[]): number | undefined {
  if (seconds === undefined) return undefined;
  let elapsed = 0;
  return delays.findIndex((delay) => (elapsed += delay) > seconds * 1000) + 1 || delays.length;
}

const colourChannels = ({ space }: Metadata): number => (space === 'cmyk' ? 4 : /^(b-w|grey16)$/.test(space) ? 1 : 3);

/** Photoshop saves selections and spot colours in a TIFF as channels of no stated meaning. They are not transparency. */
function hasSpareChannels(header: Metadata, [firstExtraSample]: number[]): boolean {
  const extra = header.channels - colourChannels(header);
  return header.format === 'tiff' && !isPackedLab(header) && (extra > 1 || (extra === 1 && firstExtraSample === 0));
}

async function withoutSpareChannels(raster: Raster, header: Metadata, { directory }: Workspace): Promise<Raster> {
  const path = newPixelFile(directory);
  await sharp(raster.input, { ...withoutLimits, ...raster.options })
    .pipelineColourspace(header.space)
    .toColourspace(header.space)
    .keepIccProfile()
    .removeAlpha()
    .toFile(path)
    .catch(blameSource(raster.label));
  return { ...raster, input: path, options: {} };
}

/** libvips passes over the colour codes that an AVIF may give in place of a profile. */
async function profileOfAvif(path: string): Promise<Buffer | undefined> {
  const file = await open(path);
  const head = await readRange(file, 0, 64 * 1024).finally(() => file.close());
  const box = head.indexOf('colrnclx');
  return box < 0 || box + 12 > head.length
    ? undefined
    : profileForCodes(head.readUInt16BE(box + 8), head.readUInt16BE(box + 10));
}

async function withProfile(raster: Raster, profile: Buffer, { directory }: Workspace): Promise<Raster> {
  const { data, info } = await sharp(raster.input, { ...withoutLimits, ...raster.options })
    .toColourspace('rgb16')
    .raw({ depth: 'ushort' })
    .toBuffer({ resolveWithObject: true })
    .catch(blameSource(raster.label));
  const path = await writePixelFile(directory, { ...info, kind: 'rgb16', profile }, (write) => write(0, data));
  return { ...raster, input: path, options: {} };
}
