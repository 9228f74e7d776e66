// Pixels that are not square. A file says so only by two resolutions that differ, and many writers leave nonsense there.
import { scaled, type Point } from '../imaging/geometry.js';
import { standingInFor, type Picture } from '../imaging/picture.js';

/** A fax has 204 dpi across, and 98, 196 or 391 down. */
const faxDpi = 204;
const minDpi = 50;
/** A writer that sets only one of the two leaves the other at one of these. */
const defaultDpis = [72, 96];
/** A smaller difference is rounding, and a larger one is no device's. */
const stretchRange = { min: 1.02, max: 4.2 };

const stretchOf = ({ x, y }: Point): number => Math.max(x / y, y / x);

/** Stretches a picture so that its pixels, each `aspect` times as wide as high, become square. No detail is lost. */
export function withPixelAspect(picture: Picture, aspect: number): Picture {
  const stretch = stretchOf({ x: aspect, y: 1 });
  if (!(stretch >= stretchRange.min && stretch <= stretchRange.max)) return picture;
  const size = scaled(picture.size, Math.max(aspect, 1), Math.max(1 / aspect, 1));
  const dpi = Math.max(picture.density.x, picture.density.y);
  return { ...standingInFor(size, picture), density: { x: dpi, y: dpi } };
}

/**
 * Squares the pixels of a fax, and of a scan at half the resolution one way. Browsers ignore the resolution, so any
 * other pair counts only in a format that is made for print.
 */
export function withSquarePixels(picture: Picture, { isForPrint = false } = {}): Picture {
  const { x, y } = picture.density;
  if (x === y || Math.min(x, y) < minDpi) return picture;
  const isHalved = Math.abs(stretchOf(picture.density) - 2) < 0.02;
  const hasDefault = [x, y].some((dpi) => defaultDpis.includes(Math.round(dpi)));
  const isFax = [x, y].some((dpi) => Math.abs(dpi - faxDpi) < 1);
  return !hasDefault && (isHalved || isFax || isForPrint) ? withPixelAspect(picture, y / x) : picture;
}
