import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { be, bytes, tiffOf, type TiffField } from '../../../scripts/fuzz/binary-fixtures.js';
import { pathResources, rectangle, type Subpath } from '../../../scripts/fuzz/picture-fixtures.js';
import { expectColour, flat, quadrants, red, refusal, rendered, saved, white } from '../../../test/support/pictures.js';
import { scratch } from '../../../test/support/scratch.js';
import { createSegment, joinJpeg, splitJpeg } from '../containers/jpeg.js';
import { postProcess } from './post-process.js';

/** The resources go into two segments, as they do when they are too large for one. */
async function jpegWith(resources: Buffer, image = quadrants()) {
  const { segments, rest } = splitJpeg(await image.jpeg({ quality: 100, chromaSubsampling: '4:4:4' }).toBuffer());
  const parts = [resources.subarray(0, 50), resources.subarray(50)].map((part) => createSegment('photoshop', part));
  return saved(joinJpeg([...segments.slice(0, -1), ...parts, ...segments.slice(-1)], rest));
}

const clippingPath = (...subpaths: Subpath[]) =>
  pathResources({ Other: [rectangle(0, 0, 1, 1)], Cut: subpaths }, 'Cut');
const aroundRed = clippingPath(rectangle(0, 0, 0.5, 0.5));

describe('the path stays on its part of the picture', () => {
  const instructions = [
    {},
    { width: 50, rotate: 90 },
    { crop: { x: 15, y: 25, w: 60, h: 50 }, rotate: 270 },
    { width: 40, height: 60, fit: 'cover', gravity: { x: 0.45, y: 0.55 }, rotate: 180 },
    { width: 200, height: 90, fit: 'contain', gravity: 'east' },
    { convertToDpi: { xdpi: 144, ydpi: 72 } },
  ];

  test.each([1, 2, 3, 4, 5, 6, 7, 8])('under orientation %i', async (orientation) => {
    const source = await jpegWith(aroundRed, quadrants().withMetadata({ orientation }));
    for (const instruction of instructions) {
      const [plain, clipped] = [
        await rendered(source, instruction),
        await rendered(source, { ...instruction, clip: true }),
      ];
      let [inside, wrong] = [0, 0];
      for (let at = 0; at < plain.data.length; at += 4) {
        const [r, g, , alpha] = plain.data.subarray(at, at + 4);
        const isRed = r > 200 && g < 50 && alpha === 255;
        const isOther = r < 70 || g > 190 || alpha === 0;
        if (isRed) inside++;
        if ((isRed && clipped.data[at + 3] < 200) || (isOther && clipped.data[at + 3] > 60)) wrong++;
      }
      expect({ instruction, hasRed: inside > 50, wrong }).toEqual({ instruction, hasRed: true, wrong: 0 });
    }
  });
});

test('a TIFF and a PSD of 16 bits are clipped too', async () => {
  // prettier-ignore
  const fields: TiffField[] = [
    [0x100, [4]], [0x101, [2]], [0x102, [16]], [0x103, [1]], [0x106, [1]], [0x111, [16]], [0x117, [16]], [0x8649, aroundRed],
  ];
  const header = bytes('8BPS', be(2, 1, 0, 0, 0, 3), be(4, 2, 4), be(2, 16, 3), be(4, 0, aroundRed.length));
  const psd = bytes(header, aroundRed, be(2, 0, 0, 0), Buffer.alloc(48, 90));
  for (const file of [tiffOf(fields, 'MM', false, Buffer.alloc(16, 90)), psd]) {
    const { corners } = await rendered(await saved(file), { clip: true });
    expect([corners[0], corners.map((colour) => colour[3])]).toEqual([
      [90, 90, 90, 255],
      [255, 0, 0, 0],
    ]);
  }
});

test.each([
  ['excluded', 0, [255, 0, 255, 0]],
  ['combined', 1, [255, 255, 255, 0]],
  ['subtracted', 2, [255, 0, 0, 0]],
  ['intersected', 3, [0, 255, 0, 0]],
  ['part of the first', 65_535, [255, 0, 255, 0]],
])('a second shape is %s', async (_, operation, alphas) => {
  const source = await jpegWith(clippingPath(rectangle(-1, 0, 0.5, 1, 1), rectangle(0.25, 0, 0.75, 1, operation)));
  const { at } = await rendered(source, { clip: true });
  expect([15, 45, 75, 105].map((x) => at(x, 40)[3])).toEqual(alphas);
});

test('curves are smooth, and enclose the area that they should', async () => {
  const [near, far] = [0.5 - 0.27614, 0.5 + 0.27614];
  const knots = [
    [near, 0, 0.5, 0, far, 0],
    [1, near, 1, 0.5, 1, far],
    [far, 1, 0.5, 1, near, 1],
    [0, far, 0, 0.5, 0, near],
  ];
  const { path, data } = await rendered(await jpegWith(clippingPath({ knots })), { clip: true });
  expect((await sharp(path).stats()).channels[3].mean / 255).toBeCloseTo(Math.PI / 4, 2);
  expect(new Set(data.filter((_, at) => at % 4 === 3)).size).toBeGreaterThan(20);
});

test('the outside takes the background, and a watermark is not clipped', async () => {
  const source = await jpegWith(aroundRed);
  expectColour((await rendered(source, { fmt: 'jpg', clip: true })).corners, [red, white, white, white]);
  const image = `data:image/png;base64,${(await flat([0, 0, 0], 8, 8).png().toBuffer()).toString('base64')}`;
  const { at } = await rendered(source, { clip: true, background: 'blue', watermark: { image, gravity: 'southeast' } });
  expectColour(
    [at(118, 78), at(100, 60)],
    [
      [0, 0, 0, 255],
      [0, 0, 255, 255],
    ],
    0,
  );
});

test('a source without a usable path fails, and says why', async () => {
  const reason = async (source) => refusal(await source, { clip: true });
  expect(await reason(saved(quadrants().png()))).toBe('GenericError: clip: the source has no clipping path');
  expect(await reason(jpegWith(pathResources({ Saved: [rectangle(0, 0, 1, 1)] })))).toMatch(/It has saved paths/);
  expect(await reason(jpegWith(clippingPath()))).toMatch(/^GenericError: clip: .*empty or damaged/);
  expect(await refusal(await saved(quadrants().png()), { clip: false })).toBe('created');
});

test("a custom worker's file is clipped only if it still has the path", async () => {
  const run = (path: string) =>
    postProcess({
      path,
      directory: scratch(),
      signal: new AbortController().signal,
      limits: { pixels: 1e6 },
      warn: () => undefined,
      instructions: { fmt: 'png', clip: true },
      watermarkFile: () => Promise.resolve(path),
    });
  expect(await run(await saved(quadrants().png()))).toBeUndefined();
  expect((await rendered((await run(await jpegWith(aroundRed))).path)).corners[3][3]).toBe(0);
});
