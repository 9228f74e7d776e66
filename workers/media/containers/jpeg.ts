import { SourceCorruptError } from '../../../shared/protocol/errors.js';
import { bufferSource, type ByteSource } from './byte-source.js';
import type { Density } from './exif.js';

export interface Segment {
  marker: number;
  /** The bytes after the marker and the length. This is a view of the bytes that were read, not a copy. */
  body: Buffer;
}

export interface JpegSegments {
  /** In a complete header, the last segment is the header of the first scan. */
  segments: Segment[];
  /** The offset of the first byte after the last segment. */
  end: number;
}

export const markers = {
  progressive: 0xc2,
  endOfImage: 0xd9,
  scan: 0xda,
  quantisation: 0xdb,
  adobe: 0xee,
  comment: 0xfe,
};

/** Application segments share markers, so each kind also starts with a signature. */
const applicationSegments = {
  jfif: { marker: 0xe0, signature: 'JFIF\0' },
  // One byte of padding follows. It is usually zero, but not always.
  exif: { marker: 0xe1, signature: 'Exif\0' },
  xmp: { marker: 0xe1, signature: 'http://ns.adobe.com/xap/1.0/\0' },
  extendedXmp: { marker: 0xe1, signature: 'http://ns.adobe.com/xmp/extension/\0' },
  icc: { marker: 0xe2, signature: 'ICC_PROFILE\0' },
  photoshop: { marker: 0xed, signature: 'Photoshop 3.0\0' },
};

type SegmentKind = keyof typeof applicationSegments;

/** A window always has room for one whole segment. */
const windowBytes = 128 * 1024;
const maxSegments = 4096;
const maxHeaderBytes = maxSegments * 64 * 1024;

/** After 0xFF, these have no length: a fill byte, a stuffed zero, TEM, RST0 to RST7 and SOI (T.81, table B.1). */
const hasNoLength = (marker: number): boolean => marker === 0xff || marker <= 1 || (marker >= 0xd0 && marker <= 0xd8);

/**
 * Reads the segments up to and including the header of the first scan. Like libjpeg, it skips standalone markers, fill
 * bytes and garbage between segments. If the header is damaged, it returns the whole segments before the damage.
 */
export function readSegments(source: ByteSource): JpegSegments {
  const found: JpegSegments = { segments: [], end: 2 };
  for (let start = found.end; start < maxHeaderBytes;) {
    const window = source.read(start, windowBytes);
    let at = 0;
    while (at + 4 <= window.length) {
      const marker = window.readUInt8(at + 1);
      if (window[at] !== 0xff || hasNoLength(marker)) {
        at++;
        continue;
      }
      const next = at + 2 + (marker === markers.endOfImage ? 0 : Math.max(2, window.readUInt16BE(at + 2)));
      if (next > window.length) break;
      found.segments.push({ marker, body: window.subarray(at + 4, next) });
      found.end = start + next;
      if (marker === markers.scan || marker === markers.endOfImage || found.segments.length > maxSegments) return found;
      at = next;
    }
    if (window.length < windowBytes) break;
    start += at;
  }
  return found;
}

/** Throws `SourceCorrupt` unless the header is complete and the image data has its end marker. */
export function checkJpegComplete(source: ByteSource, { segments, end: scanStart }: JpegSegments): void {
  const last = segments.at(-1)?.marker;
  if (last === markers.endOfImage) throw new SourceCorruptError('The JPEG has no image data');
  if (last === markers.scan) {
    if (hasEndMarker(source, scanStart)) return;
  } else if (segments.length > maxSegments) {
    throw new SourceCorruptError(`The JPEG has over ${maxSegments} segments`);
  }
  throw new SourceCorruptError('The JPEG is cut off before the end of its image data');
}

/** Whether the header is complete, and the image data has no end marker. */
export const lacksEndMarker = (source: ByteSource, { segments, end }: JpegSegments): boolean =>
  segments.at(-1)?.marker === markers.scan && !hasEndMarker(source, end);

/**
 * Image data cannot contain the end marker by chance, and the marker need not come last: phones append videos and depth
 * maps. The search runs backward, so it nearly always ends with the first read.
 */
function hasEndMarker(source: ByteSource, scanStart: number): boolean {
  const marker = Buffer.of(0xff, markers.endOfImage);
  for (let end = source.size, length = 4096; end > scanStart; end -= length, length = windowBytes) {
    const start = Math.max(scanStart, end - length);
    if (source.read(start, end - start + 1).includes(marker)) return true;
  }
  return false;
}

/** Splits a JPEG into its header's segments and all that follows them. */
export function splitJpeg(jpeg: Buffer): { segments: Segment[]; rest: Buffer } {
  const { segments, end } = readSegments(bufferSource(jpeg));
  return { segments, rest: jpeg.subarray(end) };
}

export function joinJpeg(segments: Segment[], rest: Buffer): Buffer {
  const framed = segments.flatMap(({ marker, body }) => {
    const length = body.length + 2;
    return [Buffer.of(0xff, marker, length >> 8, length & 0xff), body];
  });
  return Buffer.concat([Buffer.of(0xff, 0xd8), ...framed, rest]);
}

export function isSegmentOf(kind: SegmentKind, { marker, body }: Segment): boolean {
  const { marker: wanted, signature } = applicationSegments[kind];
  return marker === wanted && body.toString('latin1', 0, signature.length) === signature;
}

/** Returns the bytes after the signature in each segment of a kind. */
export function payloadsOf(segments: Segment[], kind: SegmentKind): Buffer[] {
  const { length } = applicationSegments[kind].signature;
  return segments.filter((segment) => isSegmentOf(kind, segment)).map(({ body }) => body.subarray(length));
}

export function createSegment(kind: SegmentKind, ...payload: Buffer[]): Segment {
  const { marker, signature } = applicationSegments[kind];
  return { marker, body: Buffer.concat([Buffer.from(signature), ...payload]) };
}

export interface Frame {
  marker: number;
  /** Bits per sample. */
  precision: number;
  width: number;
  height: number;
  channels: number;
  process: 'sequential' | 'progressive' | 'lossless';
}

/** SOF0 to SOF15, except for the three markers in that range that start other segments. */
export const isFrameHeader = ({ marker }: Segment): boolean =>
  marker >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(marker);

export function frameOf(segments: Segment[]): Frame | undefined {
  const segment = segments.find(isFrameHeader);
  if (!segment || segment.body.length < 6) return undefined;
  const { marker, body } = segment;
  return {
    marker,
    precision: body.readUInt8(0),
    height: body.readUInt16BE(1),
    width: body.readUInt16BE(3),
    channels: body.readUInt8(5),
    process: (marker & 3) === 3 ? 'lossless' : (marker & 3) === 2 ? 'progressive' : 'sequential',
  };
}

/** Returns the JFIF resolution, unless the file gives only a pixel aspect ratio. */
export function jfifDensity(segments: Segment[]): Density | undefined {
  const jfif = payloadsOf(segments, 'jfif').find(({ length }) => length >= 7);
  // Unit 1 is the inch, and unit 2 the centimetre.
  const perInch = jfif && { 1: 1, 2: 2.54 }[jfif.readUInt8(2)];
  return perInch ? { x: jfif.readUInt16BE(3) * perInch, y: jfif.readUInt16BE(5) * perInch } : undefined;
}
