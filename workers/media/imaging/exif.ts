import { open } from 'node:fs/promises';
import { readRange } from '../read-range.js';
import { numbersOf, TiffReader, type TiffDirectory } from '../tiff-directory.js';
import type { Point } from './geometry.js';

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

/** The first directory of an EXIF block, with or without the `Exif` prefix that it has in a JPEG. */
export const parseExif = (block: Buffer): TiffDirectory => readerOf(block).first();

const readerOf = (block: Buffer) =>
  new TiffReader(block.toString('latin1', 0, 4) === 'Exif' ? block.subarray(6) : block);

const pointers = { exif: 0x8769, interoperability: 0xa005 };
const exposureTimeTag = 0x829a;
const colourSpaceTag = 0xa001;
const interoperabilityIndexTag = 0x0001;

/** What a camera leaves in an EXIF block, and scanners and programs do not. */
export function cameraMarksOf(block: Buffer): { isExposed: boolean; isAdobeRgb: boolean } {
  const reader = readerOf(block);
  const [details] = reader.children(reader.first(), pointers.exif);
  if (!details) return { isExposed: false, isAdobeRgb: false };
  return { isExposed: details.has(exposureTimeTag), isAdobeRgb: saysAdobeRgb(reader, details) };
}

/** The mark of a camera that was set to Adobe RGB: an uncalibrated colour space, and the index `R03`. */
function saysAdobeRgb(reader: TiffReader, details: TiffDirectory): boolean {
  if (numbersOf(details.get(colourSpaceTag))[0] === 1) return false;
  const index = reader.children(details, pointers.interoperability)[0]?.get(interoperabilityIndexTag);
  return Buffer.isBuffer(index) && index.toString('latin1').startsWith('R03');
}

export function densityOfExif(exif: TiffDirectory | undefined): Point | undefined {
  const [x] = numbersOf(exif?.get(exifTags.xResolution));
  const [y = x] = numbersOf(exif?.get(exifTags.yResolution));
  const [unit = 2] = numbersOf(exif?.get(exifTags.resolutionUnit));
  const perInch = { 2: 1, 3: 2.54 }[unit];
  return x && y && perInch ? { x: x * perInch, y: y * perInch } : undefined;
}

const longestValue = 8192;
const bytesByType = new Map([
  [2, 1],
  [3, 2],
  [4, 4],
  [5, 8],
]);

/** The fields of `exifTags` from a page of a TIFF or BigTIFF file, whose directories may lie anywhere in it. */
export async function readTiffFields(path: string, page = 1): Promise<TiffDirectory> {
  const fields: TiffDirectory = new Map();
  const file = await open(path);
  try {
    const header = await readRange(file, 0, 16);
    const number = (bytes: Buffer, at: number, size: number): number => {
      const digits = [...bytes.subarray(at, at + size)];
      return (header[0] === 0x49 ? digits.reverse() : digits).reduce((total, digit) => total * 256 + digit, 0);
    };
    const [wordBytes, countBytes] = number(header, 2, 2) === 43 ? [8, 8] : [4, 2];
    const entryBytes = 4 + 2 * wordBytes;
    let position = number(header, wordBytes, wordBytes);
    for (let passed = 1; passed < page; passed++) {
      const count = number(await readRange(file, position, countBytes), 0, countBytes);
      position = number(await readRange(file, position + countBytes + count * entryBytes, wordBytes), 0, wordBytes);
    }
    const directory = await readRange(file, position, 512 * entryBytes);
    const end = Math.min(countBytes + number(directory, 0, countBytes) * entryBytes, directory.length);

    for (let entry = countBytes; entry + entryBytes <= end; entry += entryBytes) {
      const [tag, type] = [number(directory, entry, 2), number(directory, entry + 2, 2)];
      const size = bytesByType.get(type) ?? 0;
      const length = size * number(directory, entry + 4, wordBytes);
      const slot = entry + 4 + wordBytes;
      const offset = number(directory, slot, wordBytes);
      if (!Object.values(exifTags).includes(tag) || length === 0 || length > longestValue) continue;
      if (length > wordBytes && !Number.isSafeInteger(offset)) continue;
      const value =
        length <= wordBytes ? directory.subarray(slot, slot + length) : await readRange(file, offset, length);
      if (type === 2) fields.set(tag, value);
      else fields.set(tag, [type === 5 ? number(value, 0, 4) / number(value, 4, 4) : number(value, 0, size)]);
    }
  } finally {
    await file.close();
  }
  return fields;
}
