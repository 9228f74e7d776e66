import { densityOfExif, exifTags, readTiffFields } from '../containers/exif.js';
import { numbersOf, type TiffFields } from '../containers/tiff.js';
import { checkPage, checkPixels, type Picture, type Selection, type Workspace } from '../imaging/picture.js';
import { withPixelAspect, withSquarePixels } from './pixel-aspect.js';
import { inputOf, modelOf, rasterPicture, readHeader, readHeaderOf, type Raster } from './raster.js';
import { isFloatingPoint, withChannels, type OpenRaster } from './stored-samples.js';
import { checkTiffSamples } from './tiff-samples.js';

export async function openTiff(path: string, { page }: Selection, workspace: Workspace): Promise<Picture> {
  const file: Raster = { label: 'TIFF', input: inputOf(path), options: { failOn: 'error' } };
  const first = await readHeaderOf('tiff', file);
  const { pages = 1 } = first;
  checkPage(page, pages);
  const index = (page ?? 1) - 1;
  const header = index === 0 ? first : await readHeader({ ...file, options: { ...file.options, page: index } });
  checkPixels(header, workspace);

  // Each page is stored in a way of its own, but only the first names the creator.
  const exif = readTiffFields(path);
  const fields = index === 0 ? exif : readTiffFields(path, page);
  checkTiffSamples(header, fields);
  // To libvips, a tile that cannot be read is only a warning, and comes out black.
  const failOn = fields.has(exifTags.tileLength) ? 'warning' : 'error';
  const raster: Raster = { ...file, options: { failOn, page: index } };
  const usable = await withUsableSamples({ raster, header }, fields, workspace);

  const density = densityOfExif(fields);
  const picture = {
    ...rasterPicture(usable.raster, usable.header, { density, blocks: { exif, xmp: first.xmp, iptc: first.iptc } }),
    pages,
    photoshopResources: header.tifftagPhotoshop,
  };
  if (density) return withSquarePixels(picture, { isForPrint: true });
  // Without a unit, the two resolutions give only the shape of a pixel.
  const [x = 1] = numbersOf(fields.get(exifTags.xResolution));
  const [y = x] = numbersOf(fields.get(exifTags.yResolution));
  return withPixelAspect(picture, (header.orientation ?? 1) >= 5 ? x / y : y / x);
}

const colourChannels = { grey: 1, rgb: 3, cmyk: 4 };
/** The values of ExtraSamples for alpha that is premultiplied, and for alpha that is not. */
const alphaKinds = [1, 2];

/**
 * Photoshop saves selections and spot colours as channels of no stated meaning, which sharp would take for transparency.
 * And sharp applies a profile to floating-point samples as if they ran to 255, and takes the alpha of 16-bit CMYK to do so.
 */
async function withUsableSamples(open: OpenRaster, fields: TiffFields, workspace: Workspace): Promise<OpenRaster> {
  const { space, channels, depth, icc } = open.header;
  if (/^(labs?|xyz)$/.test(space)) return open;
  const colours = colourChannels[modelOf(space)];
  const extraSamples = numbersOf(fields.get(exifTags.extraSamples));
  const alpha =
    extraSamples.length === 0 && channels === colours + 1 ? 0 : extraSamples.findIndex((it) => alphaKinds.includes(it));
  const kept = [...Array(colours).keys(), ...(alpha < 0 ? [] : [colours + alpha])].filter((it) => it < channels);
  const isMisread = isFloatingPoint(depth) ? icc !== undefined : space === 'cmyk' && depth === 'ushort' && alpha >= 0;
  if (kept.length === channels && !isMisread) return open;
  return withChannels(open.raster, open.header, kept, workspace);
}
