import { statSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { pixelsOf, psnr, rendered, saved } from '../../../test/support/pictures.js';

const dithered = join(import.meta.dirname, '../../../test/fixtures/cases/gif-growth-a.gif');

/** Thin lines in two colours, which resampling turns into many. */
function lines(shift: number) {
  const data = Buffer.alloc(200 * 150).map((_, at) => (Math.hypot((at % 200) - shift, at / 200) % 13 < 3 ? 0 : 255));
  return sharp(data, { raw: { width: 200, height: 150, channels: 1 } })
    .png()
    .toBuffer();
}

test.each([
  ['a dithered animation', async () => dithered, 300],
  ['a still drawing', async () => saved(sharp(await lines(0)).gif()), 180],
  [
    'an animated drawing',
    async () => saved(sharp(await Promise.all([0, 9, 18].map(lines)), { join: { animated: true } }).gif()),
    150,
  ],
])('%s is no larger once shrunk, and keeps its frames and its look', async (_, make, width) => {
  const source = await make();
  const output = await rendered(source, { fmt: 'gif', width });
  expect(statSync(output.path).size).toBeLessThanOrEqual(statSync(source).size);
  const { pages, delay, loop } = await sharp(source).metadata();
  expect(await sharp(output.path).metadata()).toMatchObject({ width, pages, delay, loop });
  const lastFrame = async (path) =>
    (
      await pixelsOf(
        await sharp(path, { page: pages - 1 })
          .resize(20, 15, { fit: 'fill' })
          .png()
          .toBuffer(),
      )
    ).data;
  expect(psnr(await lastFrame(output.path), await lastFrame(source))).toBeGreaterThan(28);
});
