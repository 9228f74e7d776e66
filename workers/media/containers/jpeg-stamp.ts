import { exifTags, type Density } from './exif.js';
import { createSegment, isSegmentOf, joinJpeg, splitJpeg, type Segment } from './jpeg.js';

export interface JpegTags {
  density: Density;
  isCmyk?: boolean;
  orientation?: number;
  artist?: string;
  copyright?: string;
}

/**
 * Replaces a JPEG's JFIF and EXIF segments. sharp could write them too, but it allows only one resolution for both axes,
 * and it strips the accents from names.
 */
export function stampJpeg(jpeg: Buffer, tags: JpegTags): Buffer {
  const { segments, rest } = splitJpeg(jpeg);
  // JFIF declares that the pixels are grey or YCbCr.
  const jfif = tags.isCmyk ? [] : [jfifSegment(tags.density)];
  const exif = [tags.isCmyk, tags.orientation, tags.artist, tags.copyright].some(Boolean) ? [exifSegment(tags)] : [];
  const others = segments.filter((segment) => !isSegmentOf('jfif', segment) && !isSegmentOf('exif', segment));
  return joinJpeg([...jfif, ...exif, ...others], rest);
}

/** Embeds a profile of under 64 KB in a JPEG that has none. */
export function withProfile(jpeg: Buffer, profile: Buffer): Buffer {
  const { segments, rest } = splitJpeg(jpeg);
  // The two bytes mean part 1 of 1.
  return joinJpeg([createSegment('icc', Buffer.of(1, 1), profile), ...segments], rest);
}

function jfifSegment({ x, y }: Density): Segment {
  const clamped = (dpi: number) => Math.min(Math.max(Math.round(dpi), 1), 65_535);
  // Version 1.2, with the resolution in inches and no thumbnail.
  const payload = Buffer.of(1, 2, 1, 0, 0, 0, 0, 0, 0);
  payload.writeUInt16BE(clamped(x), 3);
  payload.writeUInt16BE(clamped(y), 5);
  return createSegment('jfif', payload);
}

interface Field {
  tag: number;
  type: number;
  count: number;
  value: Buffer;
}

const short = (tag: number, it: number): Field => ({ tag, type: 3, count: 1, value: Buffer.from([0, it]) });

function rational(tag: number, it: number): Field {
  const value = Buffer.of(0, 0, 0, 0, 0, 0, 0, 100);
  value.writeUInt32BE(Math.round(it * 100) >>> 0);
  return { tag, type: 5, count: 1, value };
}

function text(tag: number, it: string | undefined): Field[] {
  const value = Buffer.from(`${it ?? ''}\0`);
  return it ? [{ tag, type: 2, count: value.length, value }] : [];
}

function exifSegment({ density, orientation = 1, artist, copyright }: JpegTags): Segment {
  const fields = [
    short(exifTags.orientation, orientation),
    rational(exifTags.xResolution, density.x),
    rational(exifTags.yResolution, density.y),
    short(exifTags.resolutionUnit, 2),
    ...text(exifTags.artist, artist),
    ...text(exifTags.copyright, copyright),
  ];
  const directory = Buffer.alloc(10 + 12 * fields.length + 4);
  directory.write('MM\0*\0\0\0\x08', 'latin1');
  directory.writeUInt16BE(fields.length, 8);

  const values: Buffer[] = [];
  let next = directory.length;
  for (const [index, { tag, type, count, value }] of fields.entries()) {
    const entry = 10 + 12 * index;
    directory.writeUInt16BE(tag, entry);
    directory.writeUInt16BE(type, entry + 2);
    directory.writeUInt32BE(count, entry + 4);
    if (value.length <= 4) {
      value.copy(directory, entry + 8);
      continue;
    }
    directory.writeUInt32BE(next, entry + 8);
    // Values start on even offsets.
    const padded = Buffer.concat([value], value.length + (value.length % 2));
    values.push(padded);
    next += padded.length;
  }
  return createSegment('exif', Buffer.of(0), directory, ...values);
}
