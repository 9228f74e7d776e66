import { closeSync, openSync, readSync } from 'node:fs';
import { numbersOf } from '../tiff-directory.js';
import { cameraMarksOf, densityOfExif, exifTags, parseExif } from '../imaging/exif.js';
import type { Point } from '../imaging/geometry.js';
import { isFrame, isJfif, markers, splitJpeg, type Segment } from '../imaging/jpeg-segments.js';
import { readHeader, type RasterFacts, type RasterHeader } from './raster.js';

export interface JpegHeader {
  header: RasterHeader;
  facts: RasterFacts;
  /** EXIF says that the pixels are Adobe RGB. */
  declaresAdobeRgb: boolean;
}

const spacesByChannels = new Map<number | undefined, RasterHeader['space']>([
  [1, 'b-w'],
  [3, 'srgb'],
  [4, 'cmyk'],
]);

/** Asking libvips for a header costs a tenth of a small thumbnail, so an ordinary JPEG's is read here. */
export async function readJpegHeader(file: string | Buffer): Promise<JpegHeader> {
  const segments = typeof file === 'string' ? readSegments(file) : splitJpeg(file).segments;
  const named = (marker: number, name: string) =>
    segments
      .filter((it) => it.marker === marker && it.body.toString('latin1', 0, name.length) === name)
      .map(({ body }) => body.subarray(name.length));
  const [exifBlock, ...moreExif] = named(markers.exif, 'Exif\0\0');
  const exif = exifBlock && parseExif(exifBlock);
  const camera = exifBlock && cameraMarksOf(exifBlock);
  const [xmp] = named(markers.exif, 'http://ns.adobe.com/xap/1.0/\0');
  const [iptc] = named(markers.photoshop, 'Photoshop 3.0\0');

  // libvips does the turning, so where a turn is possible it is libvips's reading that counts.
  const [orientation = 1] = numbersOf(exif?.get(exifTags.orientation));
  const isUpright = orientation === 1 && exif?.size !== 0 && moreExif.length === 0;
  const own = isUpright ? headerOf(segments, named(markers.icc, 'ICC_PROFILE\0')) : undefined;
  return {
    header: own ?? (await readHeader({ label: 'JPEG', input: file, options: { failOn: 'error' } })),
    facts: {
      density: densityOfExif(exif) ?? jfifDensity(segments),
      blocks: { exif, xmp, iptc },
      isPhotograph: camera?.isExposed,
    },
    declaresAdobeRgb: camera?.isAdobeRgb ?? false,
  };
}

const longestHeader = 16 * 1024 ** 2;

function readSegments(path: string): Segment[] {
  const file = openSync(path, 'r');
  try {
    for (let length = 32 * 1024; ; length *= 4) {
      const head = Buffer.allocUnsafe(length);
      const read = readSync(file, head, 0, length, 0);
      const { segments } = splitJpeg(head.subarray(0, read));
      if (segments.at(-1)?.marker === markers.scan || read < length || length > longestHeader) return segments;
    }
  } finally {
    closeSync(file);
  }
}

function headerOf(segments: Segment[], profileParts: Buffer[]): RasterHeader | undefined {
  const frame = segments.find(isFrame)?.body;
  const space = spacesByChannels.get(frame?.[5]);
  // Each part of a profile starts with its number and the count of parts.
  const isInOrder = profileParts.every((part, index) => part[0] === index + 1 && part[1] === profileParts.length);
  if (frame?.[0] !== 8 || !space || !isInOrder || segments.at(-1)?.marker !== markers.scan) return undefined;
  const size = { width: frame.readUInt16BE(3), height: frame.readUInt16BE(1) };
  const icc = profileParts.length > 0 ? Buffer.concat(profileParts.map((part) => part.subarray(2))) : undefined;
  return size.width > 0 && size.height > 0 ? { autoOrient: size, space, icc, hasAlpha: false } : undefined;
}

function jfifDensity(segments: Segment[]): Point | undefined {
  const jfif = segments.find(isJfif)?.body;
  const perInch = jfif && { 1: 1, 2: 2.54 }[jfif.readUInt8(7)];
  return perInch ? { x: jfif.readUInt16BE(8) * perInch, y: jfif.readUInt16BE(10) * perInch } : undefined;
}
