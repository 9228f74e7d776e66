// Measures how two pictures of one file differ, in a way that overlooks antialiasing and a shift of a pixel.
import sharp from 'sharp';
import type { Size } from '../../workers/media/imaging/geometry.js';

/** Neither white nor black, so that either one shows in place of transparency. */
const background = '#b4b4b4';
const cellSide = 4;
/** Of 255. A cell is wrong if a channel is this far outside the range of the same and the adjoining cells. */
const cellTolerance = 24;
const limits = { wrongCells: 0.001, meanError: 6, shape: 0.03 };

export interface Difference {
  differs: boolean;
  summary: string;
}

const flattened = (picture: Buffer, { width, height }: Size) =>
  sharp(picture).flatten({ background }).resize(width, height, { fit: 'fill', kernel: 'linear' }).toColourspace('srgb');

export async function differenceOf(ours: Buffer, theirs: Buffer): Promise<Difference> {
  const [size, other] = await Promise.all([sharp(ours).metadata(), sharp(theirs).metadata()]);
  const stretch = Math.abs(size.width / size.height / (other.width / other.height) - 1);
  if (stretch > limits.shape + 1 / Math.min(size.width, size.height)) {
    return { differs: true, summary: `${size.width} x ${size.height} against ${other.width} x ${other.height}` };
  }
  const [width, height] = [Math.ceil(size.width / cellSide), Math.ceil(size.height / cellSide)];
  const cellsOf = (picture: Buffer) => flattened(picture, { width, height }).raw().toBuffer();
  const [a, b] = await Promise.all([cellsOf(ours), cellsOf(theirs)]);
  const isOutside = (value: number, cells: Buffer, at: number) => {
    const near = [0, -3, 3, -3 * width, 3 * width].flatMap((step) => cells[at + step] ?? []);
    return value < Math.min(...near) - cellTolerance || value > Math.max(...near) + cellTolerance;
  };
  const wrong = new Set<number>();
  let total = 0;
  for (const [at, value] of a.entries()) {
    total += Math.abs(value - (b[at] ?? 0));
    if (isOutside(value, b, at) || isOutside(b[at] ?? 0, a, at)) wrong.add(Math.floor(at / 3));
  }
  const [wrongCells, meanError] = [wrong.size / (width * height), total / a.length];
  return {
    differs: wrongCells > limits.wrongCells || meanError > limits.meanError,
    summary: `${(wrongCells * 100).toFixed(1)}% of the area, mean error ${meanError.toFixed(1)}`,
  };
}

/** Ours on the left, and the reference on the right. */
export async function sideBySide(ours: Buffer, theirs: Buffer): Promise<Buffer> {
  const size = await sharp(ours).metadata();
  const halves = await Promise.all([ours, theirs].map((picture) => flattened(picture, size).png().toBuffer()));
  return sharp(halves, { join: { across: 2, shim: 8 } })
    .png()
    .toBuffer();
}
