import type { Metadata } from 'sharp';
import { numbersOf, type TiffFields } from '../containers/tiff.js';
import { SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import { exifTags } from '../containers/exif.js';

const depthNames: Record<string, string> = {
  char: 'signed 8-bit',
  short: 'signed 16-bit',
  uint: '32-bit integer',
  int: 'signed 32-bit',
};

/** libvips packs 8-bit Lab into four bytes. sharp takes the fourth for transparency. */
export const isPackedLab = ({ space, depth }: Partial<Pick<Metadata, 'space' | 'depth'>>): boolean =>
  space === 'lab' && depth === 'uchar';

const yCbCr = 6;
const jpegCompressions = [6, 7];

/** libvips converts YCbCr only when it is subsampled or in a JPEG, and otherwise takes it for RGB. */
function isPlainYCbCr(fields: TiffFields | undefined): boolean {
  const field = (tag: number) => numbersOf(fields?.get(tag))[0] ?? 0;
  const isJpeg = jpegCompressions.includes(field(exifTags.compression));
  return field(exifTags.photometric) === yCbCr && field(exifTags.subsampling) === 1 && !isJpeg;
}

/** Refuses the samples that decode without an error, but into the wrong colours. */
export function checkTiffSamples({ space, depth, channels, icc }: Metadata, fields: TiffFields | undefined): void {
  if (isPlainYCbCr(fields)) {
    throw new SourceUnsupportedError('A TIFF in YCbCr 4:4:4 is supported only with JPEG compression: save it as RGB');
  }
  const model: string = space;
  if (model === 'labs' && channels > 3) {
    throw new SourceUnsupportedError('A Lab TIFF with transparency or extra channels is not supported');
  }
  if (depth === 'uchar' || depth === 'ushort' || ['lab', 'labs', 'scrgb', 'xyz'].includes(model)) return;
  if (icc && (depth === 'float' || depth === 'double')) return;
  const samples = depthNames[depth] ?? 'untagged floating-point grey or CMYK';
  throw new SourceUnsupportedError(`A TIFF of ${samples} samples is not supported: save it with 8 or 16 bits`);
}
