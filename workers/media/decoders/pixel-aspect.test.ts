import sharp from 'sharp';
import { expect, test } from 'vitest';
import { be, bytes, psdFiles } from '../../../scripts/fuzz/binary-fixtures.js';
import { withChunks } from '../../../scripts/fuzz/picture-fixtures.js';
import { expectColour, quadrants, rendered, saved, upright, yellow } from '../../../test/support/pictures.js';
import { createSegment, joinJpeg, splitJpeg } from '../containers/jpeg.js';

async function withJfif(image, x: number, y: number) {
  const { segments, rest } = splitJpeg(await image.jpeg({ quality: 100 }).toBuffer());
  return joinJpeg([createSegment('jfif', bytes([1, 2, 1], be(2, x, y, 0))), ...segments], rest);
}

const perMetre = (...dpis: number[]) => be(4, ...dpis.map((dpi) => Math.round(dpi / 0.0254)));
const writers = {
  tiff: (x, y) => quadrants(100, 100).tiff({ compression: 'lzw', xres: x / 25.4, yres: y / 25.4 }),
  png: async (x, y) => withChunks(await quadrants(100, 100).png().toBuffer(), { pHYs: bytes(perMetre(x, y), [1]) }),
  jpeg: (x, y) => withJfif(quadrants(100, 100), x, y),
};

test.each([
  [204, 98, [100, 208], [100, 208]],
  [204, 196, [100, 104], [100, 104]],
  [300, 600, [200, 100], [200, 100]],
  [300, 200, [100, 150], [100, 100]],
  [300, 299, [100, 100], [100, 100]],
  [300, 72, [100, 100], [100, 100]],
  [144, 72, [100, 100], [100, 100]],
  [96, 72, [100, 100], [100, 100]],
  [4, 2, [100, 100], [100, 100]],
  [3000, 100, [100, 100], [100, 100]],
])('%i by %i dpi gives %j from a TIFF, and %j from a PNG or JPEG', async (x, y, fromTiff, fromOthers) => {
  for (const [format, write] of Object.entries(writers)) {
    const output = await rendered(await saved(await write(x, y)));
    expect(output.size).toEqual(format === 'tiff' ? fromTiff : fromOthers);
    expectColour(output.corners, upright);
  }
});

test('crop, the orientation and the recorded resolution refer to the squared picture', async () => {
  const source = await saved(writers.tiff(200, 100));
  const part = await rendered(source, { fmt: 'tiff', crop: { x: 55, y: 110, w: 40, h: 80 } });
  expectColour([part.size, ...part.corners], [[40, 80], ...Array(4).fill(yellow)], 1);
  expect((await rendered(part.path, { convertToDpi: 100 })).size).toEqual([20, 40]);
  const turned = await withJfif(quadrants(100, 100).withMetadata({ orientation: 6 }), 200, 100);
  // sharp's EXIF says that the pixels are square, so the file contradicts itself.
  expect((await rendered(await saved(turned))).size).toEqual([100, 100]);
  const scan = quadrants(100, 100)
    .withMetadata({ orientation: 6 })
    .tiff({ xres: 200 / 25.4, yres: 100 / 25.4 });
  expect((await sharp((await rendered(await saved(scan))).path).metadata()).width).toBe(200);
});

test("a PSD's pixel aspect ratio is applied", async () => {
  const ratio = Buffer.alloc(12);
  ratio.writeDoubleBE(1.5, 4);
  expect((await rendered(await saved(psdFiles({ 1064: ratio })[0]))).size).toEqual([6, 2]);
});
