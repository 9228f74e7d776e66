import { markers, splitJpeg } from '../containers/jpeg.js';

/** The quality at which the standard tables would quantise as coarsely as this JPEG's first table does. */
export function estimateQuality(jpeg: Buffer): number | undefined {
  const table = splitJpeg(jpeg).segments.find(({ marker }) => marker === markers.quantisation)?.body;
  if (!table || table.length < 65 || table.readUInt8(0) >> 4 !== 0) return undefined;
  const sum = (steps: Iterable<number>) => [...steps].reduce((total, step) => total + step, 0);
  const actual = sum(table.subarray(1, 65));
  const errorAt = (quality: number) => {
    const percent = quality < 50 ? Math.floor(5000 / quality) : 200 - 2 * quality;
    return Math.abs(
      actual - sum(luminanceTable.map((it) => Math.min(255, Math.max(1, Math.round((it * percent) / 100))))),
    );
  };
  const qualities = Array.from({ length: 100 }, (_, index) => index + 1);
  return qualities.reduce((best, quality) => (errorAt(quality) <= errorAt(best) ? quality : best));
}

/** Table K.1 of the JPEG standard. */
const luminanceTable = [
  16, 11, 10, 16, 24, 40, 51, 61, 12, 12, 14, 19, 26, 58, 60, 55, 14, 13, 16, 24, 40, 57, 69, 56, 14, 17, 22, 29, 51,
  87, 80, 62, 18, 22, 37, 56, 68, 109, 103, 77, 24, 35, 55, 64, 81, 104, 113, 92, 49, 64, 78, 87, 103, 121, 120, 101,
  72, 92, 95, 98, 112, 100, 103, 99,
];
