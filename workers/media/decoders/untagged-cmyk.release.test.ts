import { readFileSync } from 'node:fs';
import sharp from 'sharp';
import { afterEach, expect, test, vi } from 'vitest';
import {
  expectColour,
  flat,
  pixelsOf,
  quadrants,
  red,
  refusal,
  rendered,
  saved,
} from '../../../test/support/pictures.js';
import { hasSamples, sample } from '../../../test/support/samples.js';
import { scratch } from '../../../test/support/scratch.js';
import { isSegmentOf, joinJpeg, splitJpeg } from '../containers/jpeg.js';
import { adobeRgbProfile } from '../imaging/matrix-profile.js';
import { writePixelFile } from '../imaging/pixel-file.js';
import { keepingSpace } from '../imaging/pixels.js';

afterEach(() => vi.unstubAllEnvs());

async function inks(format, profile?: Buffer) {
  const data = await quadrants(120, 80, [
    [255, 0, 0, 0],
    [0, 255, 0, 0],
    [0, 0, 255, 0],
    [0, 0, 0, 255],
  ])
    .raw()
    .toBuffer();
  const layout = { kind: 'cmyk', width: 120, height: 80, channels: 4, profile } as const;
  const file = await writePixelFile(scratch(), layout, (write) => write(0, data));
  return saved(keepingSpace(sharp(file), 'cmyk').toFormat(format, { quality: 100, compression: 'lzw' }));
}

/** What Photoshop shows for cyan, magenta, yellow and black under SWOP. */
const swop = [
  [0, 174, 239],
  [236, 0, 140],
  [255, 242, 0],
  [35, 31, 32],
];

test.each(['jpeg', 'tiff'])('a %s has the colours of SWOP, and keeps its inks without a profile', async (format) => {
  const source = await inks(format);
  expectColour((await rendered(source)).corners, swop, 4);
  expectColour((await rendered(source, { width: 30, rotate: 180 })).corners, swop.toReversed(), 4);
  const kept = await rendered(source, { fmt: 'tiff', colorSpace: 'keep' });
  expect(await sharp(kept.path).metadata()).toMatchObject({ space: 'cmyk', hasProfile: false });
});

test('RENDITOR_CMYK_PROFILE names another profile, which an embedded one overrides', async () => {
  const { icc } = await sharp(await flat(red).withIccProfile('cmyk').jpeg().toBuffer()).metadata();
  const tagged = await inks('tiff', icc);
  const { corners } = await rendered(tagged);
  expect(Math.abs(corners[3][1] - swop[3][1])).toBeGreaterThan(10);
  vi.stubEnv('RENDITOR_CMYK_PROFILE', await saved(icc));
  expectColour((await rendered(await inks('tiff'))).corners, corners, 0);
  vi.stubEnv('RENDITOR_CMYK_PROFILE', await saved(adobeRgbProfile()));
  expect(await refusal(await inks('tiff'))).toMatch(/^GenericError: .*--cmyk-profile is not/);
  expectColour((await rendered(tagged)).corners, corners, 0);
});

test.runIf(hasSamples)('a SWOP photo looks the same without its profile', async () => {
  const path = sample('colour/cmyk-with-profile.jpg');
  const { segments, rest } = splitJpeg(readFileSync(path));
  const { data } = await rendered(
    await saved(
      joinJpeg(
        segments.filter((it) => !isSegmentOf('icc', it)),
        rest,
      ),
    ),
  );
  const right = (await pixelsOf(path, { ignoreIcc: false })).data;
  const error = data.reduce((sum, value, at) => sum + Math.abs(value - right[at]), 0) / (data.length * 0.75);
  expect(error).toBeLessThan(1);
});
