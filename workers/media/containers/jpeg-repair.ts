import { frameOf, isFrameHeader, isSegmentOf, joinJpeg, markers, splitJpeg } from './jpeg.js';

/** Corrects the faults in a header that libjpeg warns of, though they change no pixel. */
export function repairHeader(jpeg: Buffer): Buffer {
  const { segments, rest } = splitJpeg(Buffer.from(jpeg));
  const frame = frameOf(segments);
  const isSequential = frame?.process === 'sequential';
  for (const segment of segments) {
    const { marker, body } = segment;
    if (isSegmentOf('jfif', segment)) body[5] = 1;
    // A sequential scan has all 64 coefficients at full precision, whatever its header says.
    if (marker === markers.scan && isSequential && body.length > 3) body.set([0, 63, 0], body.length - 3);
    // libjpeg takes an unknown transform for YCbCr, or for YCCK when there are four channels.
    if (marker === markers.adobe && body[11]) body[11] = frame?.channels === 4 ? 2 : 1;
  }
  return joinJpeg(segments, rest);
}

const maxScans = 1000;
const coefficients = 64;

/**
 * Whether a JPEG's scans give every coefficient of every channel at full precision. A file that is cut between two scans
 * decodes without a warning, but blurred or without its colours.
 */
export function hasAllScans(jpeg: Buffer): boolean {
  let { segments, rest } = splitJpeg(jpeg);
  const header = segments.find(isFrameHeader);
  // An arithmetic decoder takes missing data for zeros, so a cut in its last scan cannot be seen.
  if (!header || header.marker > markers.progressive) return false;
  const channels = header.body.subarray(6).filter((_, at) => at % 3 === 0);
  const missing = new Map([...channels].map((id) => [id, new Uint8Array(coefficients).fill(1)]));

  for (let count = 0; count < maxScans; count++) {
    const scan = segments.at(-1);
    if (scan?.marker !== markers.scan) break;
    const [first = 0, last = 0, precision = 0] =
      header.marker === markers.progressive ? scan.body.subarray(-3) : [0, coefficients - 1, 0];
    const ids = scan.body.subarray(1, -3).filter((_, at) => at % 2 === 0);
    // The low four bits count the bits that later scans have yet to give.
    if ((precision & 15) === 0) for (const id of ids) missing.get(id)?.fill(0, first, last + 1);
    // Reading starts two bytes in, and passes over the scan's data as it does over garbage.
    ({ segments, rest } = splitJpeg(jpeg.subarray(jpeg.length - rest.length - 2)));
  }
  return [...missing.values()].every((flags) => !flags.includes(1));
}
