import { colorantsOf, d50, type Colorants } from './colorants.js';
import { srgbColorants, srgbToLinear } from './icc.js';

type Curve = (signal: number) => number;

const d65 = [0.3127, 0.329];
const illuminantC = [0.31, 0.316];
const p3 = [0.68, 0.32, 0.265, 0.69, 0.15, 0.06];
const smpte170 = [...d65, 0.63, 0.34, 0.31, 0.595, 0.155, 0.07];

/** The x and y of white, red, green and blue, by their code in ITU-T H.273. Code 1 has sRGB's. */
const primariesByCode: Record<number, number[]> = {
  4: [...illuminantC, 0.67, 0.33, 0.21, 0.71, 0.14, 0.08],
  5: [...d65, 0.64, 0.33, 0.29, 0.6, 0.15, 0.06],
  6: smpte170,
  7: smpte170,
  8: [...illuminantC, 0.681, 0.319, 0.243, 0.692, 0.145, 0.049],
  9: [...d65, 0.708, 0.292, 0.17, 0.797, 0.131, 0.046],
  10: [1 / 3, 1 / 3, 1, 0, 0, 1, 0, 0],
  11: [0.314, 0.351, ...p3],
  12: [...d65, ...p3],
  22: [...d65, 0.63, 0.34, 0.295, 0.605, 0.155, 0.077],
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

const power =
  (gamma: number): Curve =>
  (signal) =>
    signal ** gamma;

const curvesByCode: Record<number, Curve> = {
  4: power(2.2),
  5: power(2.8),
  7: (signal) => (signal < 0.0912 ? signal / 4 : ((signal + 0.1115) / 1.1115) ** (1 / 0.45)),
  8: power(1),
  16: perceptualQuantiser,
  17: (signal) => Math.min((52.37 / 48) * signal ** 2.6, 1),
  18: hybridLogGamma,
};

const srgbCurveCode = 13;
/** BT.709's curve and its equals describe a camera, and leave open how a screen shows them. */
const videoCurveCodes = [1, 6, 11, 14, 15];

export const areKnownCodes = (primaries: number, transfer: number): boolean =>
  (primaries === 1 || primaries in primariesByCode) &&
  (transfer === srgbCurveCode || videoCurveCodes.includes(transfer) || transfer in curvesByCode);

/**
 * The profile for the colour codes of ITU-T H.273, which HEIC, AVIF and PNG may give instead of one. None for sRGB.
 * A video curve is shown with `videoGamma`, or else as sRGB's curve.
 */
export function profileForCodes(primaries: number, transfer: number, videoGamma?: number): Buffer | undefined {
  const colorants = primariesByCode[primaries] && colorantsOf(primariesByCode[primaries]);
  const curve = videoGamma && videoCurveCodes.includes(transfer) ? power(videoGamma) : curvesByCode[transfer];
  if (!colorants && !curve) return undefined;
  return matrixProfile(`H.273 ${primaries}/${transfer}`, colorants ?? srgbColorants, curve ?? srgbToLinear);
}

export const profileForGamma = (gamma: number, colorants: Colorants): Buffer =>
  matrixProfile(`RGB with gamma ${gamma.toFixed(2)}`, colorants, power(gamma));

/** Cameras set to Adobe RGB say so in EXIF, and embed no profile. */
export const adobeRgbProfile = (): Buffer =>
  matrixProfile('Compatible with Adobe RGB (1998)', adobeRgb, power(563 / 256));

/** The values as 32-bit big-endian integers, as ICC stores them. */
function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, index) => bytes.writeUInt32BE(Math.round(value) >>> 0, 4 * index));
  return bytes;
}

const tagOf = (type: string, ...parts: Buffer[]): Buffer => Buffer.concat([Buffer.from(type), words(0), ...parts]);
const fixed = (values: number[]): Buffer => words(...values.map((value) => value * 65_536));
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
