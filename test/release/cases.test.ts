// Small generated files that image servers commonly get wrong, through the whole service and its sandbox.
// Beside each file in test/fixtures/cases, NAME.json holds its instructions, its right result and its warnings' codes.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { expectColour, has, pixelsOf } from '../support/pictures.js';
import { scratch } from '../support/scratch.js';
import { serve } from '../support/service.js';

const folder = join(import.meta.dirname, '../fixtures/cases');
const cases = readdirSync(folder)
  .filter((name) => name.endsWith('.json'))
  .map((name) => ({ file: name.replace(/\.json$/, ''), ...JSON.parse(readFileSync(join(folder, name), 'utf8')) }));

let service, client;
beforeAll(async () => {
  service = await serve({ dataDir: scratch() });
  client = await service.client('app');
});
afterAll(() => service.stop());

async function render(source, instructions) {
  const [blob] = await client.createBlobs();
  const [event] = await client.process({ source, renditions: [{ ...instructions, target: blob.putUrl }] });
  expect(event.errorMessage).toBeUndefined();
  const bytes = Buffer.from(await (await client.download(blob.getUrl)).arrayBuffer());
  return { url: blob.getUrl, bytes, codes: (event.warnings ?? []).map(({ code }) => code) };
}

const onWhite = async (bytes) => pixelsOf(await sharp(bytes).flatten({ background: 'white' }).png().toBuffer());

/** The coordinates of a region's pixels that pass a test. */
function pointsIn({ at, width, height }, passes, { x, y, w, h } = { x: 0, y: 0, w: width, h: height }) {
  const points = Array.from({ length: w * h }, (_, n) => [x + (n % w), y + Math.floor(n / w)]);
  return points.filter((point) => passes(at(...point)));
}

/** One check for each key of `right`. */
const checks = {
  async pixels(bytes, points) {
    const [stored, flat] = await Promise.all([pixelsOf(bytes), onWhite(bytes)]);
    for (const { x, y, rgb, tolerance, alpha, redMinusGreenAtLeast } of points) {
      const [red, green] = flat.at(x, y);
      if (rgb) expectColour(flat.at(x, y), rgb, tolerance);
      if (alpha !== undefined) expect(stored.at(x, y)[3]).toBe(alpha);
      if (redMinusGreenAtLeast) expect(red - green).toBeGreaterThanOrEqual(redMinusGreenAtLeast);
    }
  },
  async darkPixels(bytes, { region, lumaBelow, atLeast }) {
    const isDark = ([r, g, b]) => 0.299 * r + 0.587 * g + 0.114 * b < lumaBelow;
    expect(pointsIn(await onWhite(bytes), isDark, region).length).toBeGreaterThanOrEqual(atLeast);
  },
  async shape(bytes, { rgb, boxAspect, tolerance }) {
    const points = pointsIn(await onWhite(bytes), (colour) => rgb.every((it, n) => Math.abs(it - colour[n]) <= 30));
    const [width, height] = [0, 1].map((axis) => {
      const places = [...new Set(points.map((point) => point[axis]))];
      return Math.max(...places) - Math.min(...places) + 1;
    });
    expect(Math.abs(width / height - boxAspect)).toBeLessThanOrEqual(tolerance);
  },
  size: async (bytes, [width, height]) => expect(await sharp(bytes).metadata()).toMatchObject({ width, height }),
  frames: async (bytes, frames) => expect((await sharp(bytes).metadata()).pages).toBe(frames),
  bytesAtMost: (bytes, limit) => expect(bytes.length).toBeLessThanOrEqual(limit),
  textIncludes: (bytes, texts) => texts.forEach((text) => expect(bytes.toString()).toContain(text)),
  textExcludes: (bytes, texts) => texts.forEach((text) => expect(bytes.toString()).not.toContain(text)),
  notBlank: async (bytes) => expect((await sharp(bytes).stats()).channels[0].stdev).toBeGreaterThan(1),
  async xmpUprightSizeEqualsPicture(bytes, _, source) {
    const field = (name) => Number(new RegExp(`tiff:${name}="(\\d+)"`).exec(bytes.toString())?.[1]);
    const stored = [field('ImageWidth'), field('ImageLength')];
    await checks.size(
      (await render(source, { fmt: 'png' })).bytes,
      field('Orientation') > 4 ? stored.reverse() : stored,
    );
  },
};

for (const { file, instructions, right, warnings, needs = [] } of cases) {
  test.runIf(has(...needs))(file, async () => {
    const source = await client.uploadFile(join(folder, file));
    const made = await render(source, instructions);
    expect(made.codes).toEqual(warnings);
    const { then, ...expected } = right;
    const { bytes } = then ? await render(made.url, then) : made;
    for (const [name, value] of Object.entries(expected)) await checks[name](bytes, value, source);
  });
}
