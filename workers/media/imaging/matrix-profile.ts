import { srgbColorants, srgbToLinear } from './icc.js';

type Colorants = typeof srgbColorants;
type Curve = (signal: number) => number;

const displayP3: Colorants = {
  rXYZ: [0.5151, 0.2412, -0.0011],
  gXYZ: [0.292, 0.6922, 0.0419],
  bXYZ: [0.1571, 0.0666, 0.7841],
};
const bt2020: Colorants = {
  rXYZ: [0.6735, 0.279, -0.0019],
  gXYZ: [0.1657, 0.6753, 0.03],
  bXYZ: [0.125, 0.0456, 0.7969],
};
const adobeRgb: Colorants = {
  rXYZ: [0.6097, 0.3111, 0.0195],
  gXYZ: [0.2053, 0.6257, 0.0609],
  bXYZ: [0.1492, 0.0632, 0.7446],
};

/** Tone-maps light, given in multiples of an HDR picture's reference white, into the standard range. */
const toneMapped = (light: number): number => (light < 0.6 ? light : 0.6 + 0.4 * Math.tanh((light - 0.6) / 0.4));
const paperWhiteNits = 203;

const perceptualQuantiser: Curve = (signal) => {
  const root = signal ** (1 / 78.84375);
  const nits = 10_000 * (Math.max(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (1 / 0.1593017578125);
  return toneMapped(nits / paperWhiteNits);
};

const hybridLogGamma: Curve = (signal) => {
  const scene = signal <= 0.5 ? signal ** 2 / 3 : (Math.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12;
  return toneMapped((1000 * scene ** 1.2) / paperWhiteNits);
};

/** The profile for the colour codes of ITU-T H.273, which HEIC and AVIF may give instead of one. None for sRGB. */
export function profileForCodes(primaries: number, transfer: number): Buffer | undefined {
  const colorants = { 9: bt2020, 12: displayP3 }[primaries];
  const curve = { 8: (signal: number) => signal, 16: perceptualQuantiser, 18: hybridLogGamma }[transfer];
  if (!colorants && !curve) return undefined;
  return matrixProfile(`H.273 ${primaries}/${transfer}`, colorants ?? srgbColorants, curve ?? srgbToLinear);
}

/** Cameras set to Adobe RGB say so in EXIF, and embed no profile. */
export const adobeRgbProfile = (): Buffer =>
  matrixProfile('Compatible with Adobe RGB (1998)', adobeRgb, (signal) => signal ** (563 / 256));

/** The values as 32-bit big-endian integers, as ICC stores them. */
function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, index) => bytes.writeUInt32BE(Math.round(value) >>> 0, 4 * index));
  return bytes;
}

const tagOf = (type: string, ...parts: Buffer[]): Buffer => Buffer.concat([Buffer.from(type), words(0), ...parts]);
const fixed = (values: number[]): Buffer => words(...values.map((value) => value * 65_536));
const d50 = [0.9642, 1, 0.8249];
const curvePoints = 1024;

/** An ICC version 2 display profile. */
function matrixProfile(name: string, colorants: Colorants, curve: Curve): Buffer {
  const points = Buffer.alloc(2 * curvePoints);
  for (let index = 0; index < curvePoints; index++) {
    points.writeUInt16BE(Math.round(curve(index / (curvePoints - 1)) * 65_535), 2 * index);
  }
  const tags: [string, Buffer][] = [
    // The description ends with empty Unicode and Macintosh versions of itself.
    ['desc', tagOf('desc', words(name.length + 1), Buffer.from(name), Buffer.alloc(79))],
    ['cprt', tagOf('text', Buffer.from('No copyright\0'))],
    ['wtpt', tagOf('XYZ ', fixed(d50))],
    ...Object.entries(colorants).map(([tag, xyz]): [string, Buffer] => [tag, tagOf('XYZ ', fixed(xyz))]),
    ...['rTRC', 'gTRC', 'bTRC'].map((tag): [string, Buffer] => [tag, tagOf('curv', words(curvePoints), points)]),
  ];

  const table = [words(tags.length)];
  const bodies: Buffer[] = [];
  let size = 128 + 4 + 12 * tags.length;
  for (const [signature, body] of tags) {
    const padded = Buffer.concat([body], Math.ceil(body.length / 4) * 4);
    table.push(Buffer.from(signature), words(size, body.length));
    bodies.push(padded);
    size += padded.length;
  }
  const header = Buffer.alloc(128);
  words(size, 0, 0x02100000).copy(header);
  header.write('mntrRGB XYZ ', 12);
  header.write('acsp', 36);
  fixed(d50).copy(header, 68);
  return Buffer.concat([header, ...table, ...bodies]);
}
