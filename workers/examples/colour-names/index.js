import { writeFile } from 'node:fs/promises';
import cssColours from 'color-name';
import { ClientError, serializeXmp, SourceCorruptError, worker } from 'renditor/worker';
import sharp from 'sharp';

const basic = ['black', 'gray', 'white', 'red', 'orange', 'yellow', 'green', 'blue', 'purple', 'pink', 'brown'];
const families = new Map([
  ['basic', basic],
  ['css', Object.keys(cssColours)],
]);
const mostColours = 10;
const leastShare = 0.05;

/** Weighted roughly as the eye weighs the channels. */
const distance = ([r, g, b], [r2, g2, b2]) => 2 * (r - r2) ** 2 + 4 * (g - g2) ** 2 + 3 * (b - b2) ** 2;

const nearest = (names, pixel) =>
  names.reduce((best, name) => (distance(cssColours[name], pixel) < distance(cssColours[best], pixel) ? name : best));

async function visiblePixels(path) {
  // Sampling, unlike averaging, makes no colour that the image lacks.
  const small = sharp(path).resize(64, 64, { fit: 'fill', kernel: 'nearest' }).toColourspace('srgb').ensureAlpha();
  const bytes = await small
    .raw()
    .toBuffer()
    .catch((error) => {
      throw new SourceCorruptError(`The source is not a readable image: ${error.message}`);
    });
  const pixels = Array.from({ length: bytes.length / 4 }, (_, index) => bytes.subarray(index * 4, index * 4 + 4));
  return pixels.filter(([, , , alpha]) => alpha >= 128);
}

export const main = worker(async (source, rendition) => {
  const family = rendition.instructions.colorsFamily ?? 'basic';
  const names = families.get(family);
  if (!names) throw new ClientError('colorsFamily must be basic or css', 'InstructionError', 'BadInstruction');

  const pixels = await visiblePixels(source.path);
  const counts = new Map();
  for (const pixel of pixels) {
    const name = nearest(names, pixel);
    counts.set(name, (counts.get(name) ?? 0) + 1);
  }
  const dominant = [...counts]
    .filter(([, count]) => count >= pixels.length * leastShare)
    .sort(([, a], [, b]) => b - a)
    .slice(0, mostColours)
    .map(([name]) => name);

  const properties = { 'colors:names': dominant, 'colors:family': family };
  await writeFile(
    rendition.path,
    serializeXmp(properties, { namespaces: { colors: 'https://example.com/ns/colors/' } }),
  );
});
