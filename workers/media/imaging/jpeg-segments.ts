export interface Segment {
  marker: number;
  /** What follows the length. A view of the file's bytes. */
  body: Buffer;
}

export const markers = {
  jfif: 0xe0,
  exif: 0xe1,
  icc: 0xe2,
  photoshop: 0xed,
  adobe: 0xee,
  quantisation: 0xdb,
  baseline: 0xc0,
  progressive: 0xc2,
  scan: 0xda,
};

export const startOfImage = Buffer.from([0xff, 0xd8]);

/** A JPEG's segments up to the header of its first scan, and all that follows. Stray bytes between them are dropped. */
export function splitJpeg(jpeg: Buffer): { segments: Segment[]; rest: Buffer } {
  const segments: Segment[] = [];
  let at = startOfImage.length;
  while (at + 4 <= jpeg.length && segments.at(-1)?.marker !== markers.scan) {
    const marker = jpeg.readUInt8(at + 1);
    if (jpeg[at] !== 0xff || marker === 0x00 || marker === 0xff) {
      at++;
      continue;
    }
    const end = at + 2 + Math.max(2, jpeg.readUInt16BE(at + 2));
    segments.push({ marker, body: jpeg.subarray(at + 4, end) });
    at = end;
  }
  return { segments, rest: jpeg.subarray(at) };
}

export function joinJpeg(segments: Segment[], rest: Buffer): Buffer {
  const framed = segments.flatMap(({ marker, body }) => {
    const length = body.length + 2;
    return [Buffer.from([0xff, marker, length >> 8, length & 0xff]), body];
  });
  return Buffer.concat([startOfImage, ...framed, rest]);
}

export const isFrame = ({ marker }: Segment): boolean => marker >= markers.baseline && marker <= markers.progressive;

export const isJfif = ({ marker, body }: Segment): boolean =>
  marker === markers.jfif && body.length >= 12 && body.toString('latin1', 0, 5) === 'JFIF\0';
