import { bufferSource, withByteSource } from './byte-source.js';
import { numbersOf, TiffReader, type TiffDirectory, type TiffFields } from './tiff.js';

/** A resolution in dots per inch. */
export interface Density {
  x: number;
  y: number;
}

/** The tags of a first directory that decoding and rendering use. */
export const exifTags = {
  compression: 0x0103,
  photometric: 0x0106,
  orientation: 0x0112,
  xResolution: 0x011a,
  yResolution: 0x011b,
  resolutionUnit: 0x0128,
  artist: 0x013b,
  tileLength: 0x0143,
  extraSamples: 0x0152,
  subsampling: 0x0212,
  copyright: 0x8298,
};

/** The tags that point at other directories. */
export const pointerTags = { photo: 0x8769, gps: 0x8825, interoperability: 0xa005 };

const photoTags = { exposureTime: 0x829a, colourSpace: 0xa001 };
const interoperabilityIndexTag = 0x0001;

/** Opens an EXIF block. Its TIFF header may follow a short prefix, such as `Exif\0\0`. */
export function openExif(block: Buffer): TiffReader {
  const start = block.toString('latin1', 0, 16).search(/II\*\0|MM\0\*/);
  return new TiffReader(bufferSource(block.subarray(start < 0 ? block.length : start)));
}

/** Returns the first directory of an EXIF block. */
export const parseExif = (block: Buffer): TiffDirectory => openExif(block).page();

/** Reads the fields of `exifTags` from a page of a TIFF file, whose directories may lie anywhere in it. */
export function readTiffFields(path: string, page = 1): TiffFields {
  return withByteSource(path, (source) => {
    const directory = new TiffReader(source).page(page);
    return new Map(
      Object.values(exifTags).flatMap((tag) => {
        const value = directory.get(tag);
        return value?.length ? [[tag, value] as const] : [];
      }),
    );
  });
}

/** Reads the settings that cameras record, and that scanners and drawing programs do not. */
export function cameraSettingsOf(exif: TiffReader): { hasExposure: boolean; isAdobeRgb: boolean } {
  const [photo] = exif.children(exif.page(), pointerTags.photo);
  if (!photo) return { hasExposure: false, isAdobeRgb: false };
  return { hasExposure: photo.has(photoTags.exposureTime), isAdobeRgb: declaresAdobeRgb(exif, photo) };
}

/** A camera that is set to Adobe RGB writes an uncalibrated colour space, and the interoperability index `R03`. */
function declaresAdobeRgb(exif: TiffReader, photo: TiffFields): boolean {
  if (numbersOf(photo.get(photoTags.colourSpace))[0] === 1) return false;
  const index = exif.children(photo, pointerTags.interoperability)[0]?.get(interoperabilityIndexTag);
  return Buffer.isBuffer(index) && index.toString('latin1', 0, 3) === 'R03';
}

export function densityOfExif(exif: TiffFields | undefined): Density | undefined {
  const [x] = numbersOf(exif?.get(exifTags.xResolution));
  const [y = x] = numbersOf(exif?.get(exifTags.yResolution));
  const [unit = 2] = numbersOf(exif?.get(exifTags.resolutionUnit));
  const perInch = { 2: 1, 3: 2.54 }[unit];
  return x && y && perInch ? { x: x * perInch, y: y * perInch } : undefined;
}
