import { readFileSync } from 'node:fs';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { expectColour, flat, pixelsOf, quadrants, saved, upright } from '../../../test/support/pictures.js';
import { scratch } from '../../../test/support/scratch.js';
import { estimateQuality } from './jpeg-quality.js';
import { postProcess } from './post-process.js';

const processed = async (content, instructions, extra = {}) =>
  postProcess({
    path: await saved(content),
    instructions,
    directory: scratch(),
    limits: { pixels: 1e8 },
    signal: new AbortController().signal,
    watermarkFile: () => saved(flat([0, 0, 0], 20, 20).png()),
    ...extra,
  });
const picture = () => quadrants(400, 200);

test.each([
  [{ fmt: 'jpeg' }],
  [{ fmt: 'jpg', width: 400, height: 900, quality: 70 }],
  [{ fmt: 'jpg', width: 800, page: 3, time: 'noon' }],
  [{ fmt: 'xml', width: 10 }],
])('leaves a file that is already %j as it is', async (instructions) => {
  expect(await processed(picture().jpeg({ quality: 70 }), instructions)).toBeUndefined();
});

test.each([
  [{ fmt: 'png' }, [400, 200]],
  [{ fmt: 'jpg', width: 400, height: 50 }, [100, 50]],
  [{ fmt: 'jpg', quality: 50 }, [400, 200]],
  [{ fmt: 'jpg', interlace: true }, [400, 200]],
  [{ fmt: 'webp', crop: { x: 100, y: 50, w: 200, h: 100 }, maxWidth: 100 }, [100, 50]],
])('applies %j', async (instructions, size) => {
  const { path, width, height } = await processed(picture().jpeg({ quality: 70 }), instructions);
  const output = await pixelsOf(path);
  expect([
    [width, height],
    [output.width, output.height],
  ]).toEqual([size, size]);
  expectColour(output.corners, upright, 8);
});

test('turns a file upright even when nothing else is asked', async () => {
  const { path } = await processed(picture().rotate(270).withMetadata({ orientation: 6 }).jpeg(), { fmt: 'jpg' });
  expectColour((await pixelsOf(path)).corners, upright, 8);
  expect((await sharp(path).metadata()).orientation).toBeUndefined();
});

test('a JPEG keeps its quality, and any other input gets 92', async () => {
  const qualityFrom = async (content) =>
    estimateQuality(readFileSync((await processed(content, { fmt: 'jpg', width: 99 })).path));
  expect([await qualityFrom(picture().jpeg({ quality: 63 })), await qualityFrom(picture().png())]).toEqual([63, 92]);
});

test("a watermark is fitted to the output and then scaled, as Adobe's SDK does", async () => {
  const watermark = { image: 'https://example.com/mark.png', scale: 0.5 };
  const output = await pixelsOf((await processed(picture().png(), { fmt: 'png', watermark })).path);
  expectColour([output.at(150, 50), output.at(149, 50), output.at(249, 149)], [[0, 0, 0], upright[0], [0, 0, 0]], 0);
});

test('names what it cannot do', async () => {
  await expect(processed('Some text', { fmt: 'png' })).rejects.toMatchObject({ reason: 'RenditionFormatUnsupported' });
  await expect(processed(Buffer.from([1, 0, 200, 0, 0, 2]), { fmt: 'png' })).rejects.toMatchObject({
    reason: 'SourceCorrupt',
  });
  await expect(processed(picture().png(), { fmt: 'png', width: -1 })).rejects.toThrow(/width/);
  await expect(processed(picture().png(), { fmt: 'pdf' }, { skippedProcessing: true })).rejects.toMatchObject({
    reason: 'RenditionFormatUnsupported',
  });
});
