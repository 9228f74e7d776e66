import { statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { withByteSource } from '../containers/byte-source.js';
import { densityOfExif, parseExif } from '../containers/exif.js';
import { profileForCodes } from '../imaging/matrix-profile.js';
import { checkPage, checkPixels, frameAt, type Picture, type Selection, type Workspace } from '../imaging/picture.js';
import { inputOf, rasterPicture, readHeader, readHeaderOf, type Raster } from './raster.js';
import { withTags } from './stored-samples.js';

/** By libvips's name for each. Only a GIF's warnings mean damaged pixels; the others warn of odd metadata. */
const commonFormats = {
  // This is for the PNGs that our own programs write. A client's PNG is opened in png.ts.
  png: { label: 'PNG', failOn: 'error' },
  gif: { label: 'GIF', failOn: 'warning' },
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
  const input = format === 'heif' ? await asStillAvif(inputOf(path)) : inputOf(path);
  let raster: Raster = { label, input, options: { failOn } };
  const first = await readHeaderOf(format, raster);

  const { pages = 1, delay: delays = [], loop = 0 } = first;
  const isAnimated = pages > 1 && delays.length === pages;
  const page = selection.page ?? (isAnimated ? frameAt(selection.time, delays) : undefined);
  checkPage(page, pages);
  if (page !== undefined) raster = { ...raster, options: { failOn, page: page - 1 } };
  let header = page === undefined ? first : await readHeader(raster);
  checkPixels(header, workspace);

  const profile = format === 'heif' && !header.icc ? profileOfAvif(raster.input) : undefined;
  if (profile) ({ raster, header } = await withTags(raster, header, { profile }, workspace));
  const exif = first.exif && parseExif(first.exif);
  const blocks = { exif, xmp: first.xmp, iptc: first.iptc };
  return {
    ...rasterPicture(raster, header, { density: densityOfExif(exif), blocks }),
    pages,
    animation: isAnimated && page === undefined ? { delays, loop } : undefined,
    gifBytes: format === 'gif' ? statSync(path).size : undefined,
  };
}

/** libvips does not recognise the brand of an animated AVIF, though it can read the still image in one. */
async function asStillAvif(file: string | Buffer): Promise<string | Buffer> {
  if (withByteSource(file, (source) => source.read(8, 4).toString('latin1')) !== 'avis') return file;
  return (typeof file === 'string' ? await readFile(file) : file).fill('avif', 8, 12);
}

/** libvips passes over the colour codes that an AVIF may give in place of a profile. */
function profileOfAvif(file: string | Buffer): Buffer | undefined {
  const head = withByteSource(file, (source) => source.read(0, 64 * 1024));
  const box = head.indexOf('colrnclx');
  return box < 0 || box + 12 > head.length
    ? undefined
    : profileForCodes(head.readUInt16BE(box + 8), head.readUInt16BE(box + 10));
}
