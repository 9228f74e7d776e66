import sharp from 'sharp';
import { expect, test } from 'vitest';
import { be, tiffOf } from '../../../scripts/fuzz/binary-fixtures.js';
import { apngOf, withChunks, type FlatFrame } from '../../../scripts/fuzz/picture-fixtures.js';
import { expectColour, flat, pixelsOf, refusal, rendered, saved, warningsOf } from '../../../test/support/pictures.js';

const [red, green, blue, clear] = [
  [255, 0, 0, 255],
  [0, 255, 0, 255],
  [0, 0, 255, 255],
  [0, 0, 0, 0],
];
const [topLeft, topRight] = [0, 20].map((left): FlatFrame['rect'] => [left, 0, 20, 10]);
const frames: FlatFrame[] = [
  { rgba: red, delay: [1, 4] },
  { rgba: green, rect: topLeft, dispose: 2, delay: [7, 0] },
  { rgba: [0, 0, 255, 128], rect: topRight, blend: 1, dispose: 1 },
  { rgba: blue, rect: [0, 10, 20, 10], blend: 1 },
  { rgba: clear, rect: topLeft },
];
const shown = [
  [red, red, red, red],
  [green, red, red, red],
  [red, [127, 0, 128, 255], red, red],
  [red, clear, blue, red],
  [clear, clear, blue, red],
];
const animation = apngOf(40, 20, frames, 3);

test.each(['gif', 'webp'])('a %s has the frames as they are blended and disposed, with their timing', async (fmt) => {
  const source = await saved(animation);
  const { path } = await rendered(source, { fmt, quality: 100 });
  expect(await sharp(path).metadata()).toMatchObject({ pages: 5, delay: [250, 70, 100, 100, 100], loop: 3 });
  for (const [page, expected] of shown.entries()) {
    const { corners } = await pixelsOf(path, { page });
    expectColour(
      corners.map((colour) => (colour[3] === 0 ? clear : colour)),
      expected,
      12,
    );
  }
  expect(await warningsOf(source, { fmt })).toEqual([]);
});

test('a still shows the first frame with a warning, or the chosen frame without one', async () => {
  const source = await saved(apngOf(40, 20, frames, 0, blue));
  expect((await rendered(source)).corners).toEqual(shown[0]);
  expect((await rendered(source, { page: 4 })).corners).toEqual(shown[3]);
  expect((await rendered(source, { time: 0.33 })).corners).toEqual(shown[2]);
  expect([await warningsOf(source), await warningsOf(source, { page: 1 })]).toEqual([['AnimationDropped'], []]);
  expect(await refusal(source, { page: 6 })).toMatch(/^GenericError: page: 6 .* only 5/);
});

test.each([2, 3, 4, 5, 6, 7, 8])('the frames follow the orientation %i and the gamma', async (orientation) => {
  const chunks = { eXIf: tiffOf([[0x112, [orientation]]], 'II', false), gAMA: be(4, 100_000) };
  const source = await saved(withChunks(apngOf(40, 20, frames.slice(0, 4)), chunks));
  const crop = { x: 2, y: 2, w: 16, h: 16 };
  for (const page of [3, 4]) {
    for (const instructions of [{}, { crop }]) {
      const frame = await pixelsOf((await rendered(source, { fmt: 'gif', ...instructions })).path, { page: page - 1 });
      const still = await rendered(source, { fmt: 'gif', page, ...instructions });
      expect([frame.width, frame.height]).toEqual(still.size);
      expectColour(
        frame.corners.map(([r, , b, a]) => (a ? [r, b] : [0, 0])),
        still.corners.map(([r, , b, a]) => (a ? [r, b] : [0, 0])),
      );
    }
  }
  expect((await rendered(source, { page: 3 })).corners).toContainEqual([187, 0, 188, 255]);
});

test('lost frames fail, and a malformed animation gives its still image with a warning', async () => {
  expect(await refusal(await saved(animation.subarray(0, -30)), { fmt: 'webp' })).toMatch(
    /^SourceCorrupt: .*4 of its 5/,
  );
  const outside = await saved(apngOf(40, 20, [{ rgba: red }, { rgba: green, rect: [30, 0, 20, 10] }]));
  expect((await rendered(outside, { fmt: 'gif' })).centre).toEqual(red);
  expect(await warningsOf(outside, { fmt: 'gif' })).toEqual(['AnimationDropped']);
});

test('an animated watermark gives a warning', async () => {
  const watermark = { image: `data:image/png;base64,${animation.toString('base64')}` };
  expect(await warningsOf(await saved(flat(blue).png()), { watermark })).toEqual(['AnimationDropped']);
});
