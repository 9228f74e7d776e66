import type { PngHeader } from '../containers/png.js';
import { colorantsOf } from '../imaging/colorants.js';
import { hasSrgbColorants, srgbColorants } from '../imaging/icc.js';
import { areKnownCodes, profileForCodes, profileForGamma } from '../imaging/matrix-profile.js';

const fixedPointOne = 100_000;
/** Chromium shows a PNG with a video curve as a BT.1886 screen does. */
const videoGamma = 2.4;

/**
 * The profile that a PNG's pixels are in, or undefined for sRGB. As in Chromium, the first of these counts: `cICP`,
 * the embedded profile, `sRGB`, and `gAMA` with `cHRM` if there is one. `cHRM` alone is ignored.
 */
export function pngProfile({ cICP, sRGB, gAMA, cHRM }: PngHeader, embedded: Buffer | undefined): Buffer | undefined {
  const [primaries = 0, transfer = 0, matrix, isFullRange] = cICP?.length === 4 ? cICP : [];
  if (matrix === 0 && isFullRange === 1 && areKnownCodes(primaries, transfer)) {
    return profileForCodes(primaries, transfer, videoGamma);
  }
  if (embedded || sRGB || gAMA?.length !== 4 || gAMA.readUInt32BE() === 0) return embedded;

  const gamma = fixedPointOne / gAMA.readUInt32BE();
  const colorants =
    cHRM?.length === 32
      ? colorantsOf(Array.from({ length: 8 }, (_, index) => cHRM.readUInt32BE(4 * index) / fixedPointOne))
      : srgbColorants;
  // A gamma of 2.2 with sRGB's primaries is how ImageMagick and many others label sRGB pixels.
  if (!colorants || (Math.abs(2.2 / gamma - 1) < 0.05 && hasSrgbColorants(colorants))) return undefined;
  return profileForGamma(gamma, colorants);
}
