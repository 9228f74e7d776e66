import { words } from './big-endian.js';
import { exifTags } from './exif.js';
import { clamp, type Point } from './geometry.js';
import { isJfif, joinJpeg, markers, splitJpeg, type Segment } from './jpeg-segments.js';

export interface Stamp {
  density: Point;
  isCmyk?: boolean;
  orientation?: number;
  artist?: string;
  copyright?: string;
}

/**
 * Replaces a JPEG's JFIF and EXIF segments. sharp could write them too, but with one resolution for both axes,
 * and with the accents taken off names.
 */
export function stampJpeg(jpeg: Buffer, stamp: Stamp): Buffer {
  const { segments, rest } = splitJpeg(jpeg);
  // JFIF declares that the pixels are grey or YCbCr.
  const jfif = stamp.isCmyk ? [] : [jfifSegment(stamp.density)];
  const exif = [stamp.isCmyk, stamp.orientation, stamp.artist, stamp.copyright].some(Boolean)
    ? [exifSegment(stamp)]
    : [];
  const others = segments.filter((it) => !isJfif(it) && it.body.toString('latin1', 0, 5) !== 'Exif\0');
  return joinJpeg([...jfif, ...exif, ...others], rest);
}

/** Embeds a profile of under 64 KB in a JPEG that has none. */
export function withProfile(jpeg: Buffer, profile: Buffer): Buffer {
  const { segments, rest } = splitJpeg(jpeg);
  const body = Buffer.concat([Buffer.from('ICC_PROFILE\0\x01\x01'), profile]);
  return joinJpeg([{ marker: markers.icc, body }, ...segments], rest);
}

function jfifSegment({ x, y }: Point): Segment {
  const body = Buffer.from('JFIF\0\x01\x02\x01\0\0\0\0\0\0', 'latin1');
  body.writeUInt16BE(clamp(Math.round(x), 1, 65_535), 8);
  body.writeUInt16BE(clamp(Math.round(y), 1, 65_535), 10);
  return { marker: markers.jfif, body };
}

interface Field {
  tag: number;
  type: number;
  count: number;
  value: Buffer;
}

const short = (tag: number, it: number): Field => ({ tag, type: 3, count: 1, value: Buffer.from([0, it]) });

const rational = (tag: number, it: number): Field => ({ tag, type: 5, count: 1, value: words(it * 100, 100) });

function text(tag: number, it: string | undefined): Field[] {
  const value = Buffer.from(`${it ?? ''}\0`);
  return it ? [{ tag, type: 2, count: value.length, value }] : [];
}

function exifSegment({ density, orientation = 1, artist, copyright }: Stamp): Segment {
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
    words(tag * 0x10000 + type, count).copy(directory, entry);
    (value.length <= 4 ? value : words(next)).copy(directory, entry + 8);
    if (value.length <= 4) continue;
    // Values start on even offsets.
    const padded = Buffer.concat([value], value.length + (value.length % 2));
    values.push(padded);
    next += padded.length;
  }
  return { marker: markers.exif, body: Buffer.concat([Buffer.from('Exif\0\0'), directory, ...values]) };
}
