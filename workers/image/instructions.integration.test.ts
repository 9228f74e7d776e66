import { readFileSync, statSync } from 'node:fs';
import fc from 'fast-check';
import sharp from 'sharp';
import { thumbHashToAverageRGBA } from 'thumbhash';
import { beforeAll, describe, expect, test } from 'vitest';
import { startServer } from '../../test/support/http-server.js';
import { blue, green, red, upright, white, yellow } from '../../test/support/pictures.js';
import {
  expectColour,
  flat,
  has,
  quadrants,
  refusal,
  rendered,
  runImageWorker,
  saved,
  tagsOf,
  texture,
} from '../../test/support/pictures.js';
import { fileOf } from '../../test/support/run-worker.js';

let source, busy;
beforeAll(async () => {
  source = await saved(quadrants(400, 200).png());
  busy = await saved(texture(400, 300).png());
});

test.each([
  ['JPG', 'jpeg', 'image/jpeg'],
  ['png', 'png', 'image/png'],
  ['gif', 'gif', 'image/gif'],
  ['tif', 'tiff', 'image/tiff'],
  ['webp', 'webp', 'image/webp'],
  ['avif', 'heif', 'image/avif'],
])('writes %s, and reads it back', async (fmt, format, contentType) => {
  const output = await rendered(source, { fmt, width: 100 });
  expect([(await sharp(output.path).metadata()).format, output.contentType]).toEqual([format, contentType]);
  expectColour((await rendered(output.path)).corners, upright, 6);
});

test.each([
  [{}, [400, 200]],
  [{ wid: '99' }, [99, 50]],
  [{ width: 400, height: 50 }, [100, 50]],
  [{ width: 800 }, [400, 200]],
  [{ width: 800, enlarge: true }, [800, 400]],
  [{ width: 300, maxHeight: 100 }, [200, 100]],
  [{ width: 100, height: 100, fit: 'cover' }, [100, 100]],
  [{ width: 900, height: 900, fit: 'cover' }, [200, 200]],
  [{ width: 100, convertToDpi: { xdpi: 144, ydpi: 72 }, dpi: 72 }, [200, 50]],
])('%j gives %j', async (instructions, size) => {
  const output = await rendered(source, instructions);
  expect(output.size).toEqual(size);
  expectColour(output.corners, upright);
});

test('the reported size is the delivered size, for any shape of source and mix of instructions', async () => {
  const side = fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 900 }));
  const instructions = fc.record(
    {
      fmt: fc.constantFrom('jpg', 'png'),
      width: fc.integer({ min: 1, max: 200 }),
      height: fc.integer({ min: 1, max: 200 }),
      fit: fc.constantFrom('cover', 'contain'),
      gravity: fc.constantFrom('south', 'attention', { x: 1, y: 0 }),
      crop: fc.record({ w: side, h: side }),
      rotate: fc.constantFrom(90, 180),
      mask: fc.constant('ellipse'),
      maxWidth: side,
    },
    { requiredKeys: ['fmt', 'height'] },
  );
  const formats = fc.constantFrom('jpeg', 'webp', 'png');
  const property = fc.asyncProperty(
    side,
    side,
    formats,
    fc.constantFrom(1, 6),
    instructions,
    async (width, height, format, orientation, asked) => {
      // `rendered` compares the two sizes.
      await rendered(await saved(quadrants(width, height).withMetadata({ orientation }).toFormat(format)), asked);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test('crop comes before rotate, and the box applies to the result', async () => {
  const output = await rendered(source, { crop: { x: 100, y: 0, w: 900, h: 100 }, rotate: 90, height: 150 });
  expect(output.size).toEqual([50, 150]);
  expectColour([output.at(25, 10), output.at(25, 140)], [red, green]);
  expect(await refusal(source, { crop: { x: 400, w: 1, h: 1 } })).toMatch(
    /^GenericError: crop: it lies outside .* 400 x 200/,
  );
});

test.each([
  ['west', [red, red, blue, blue]],
  ['southeast', [green, green, yellow, yellow]],
  [{ x: 0.9, y: 0.5 }, [green, green, yellow, yellow]],
  ['center', upright],
])('cover with gravity %j', async (gravity, corners) => {
  expectColour((await rendered(source, { width: 50, height: 50, fit: 'cover', gravity })).corners, corners);
});

test.each([
  ['attention', 0],
  ['entropy', 0],
  ['attention', 270],
])('gravity %s finds the subject of a picture turned by %i', async (gravity, rotate) => {
  const subject = await texture(150, 200).tint({ r: 230, g: 120, b: 90 }).normalise().png().toBuffer();
  const scene = await saved(
    flat([90, 90, 90], 1200, 200)
      .composite([{ input: subject, left: 900, top: 0 }])
      .png(),
  );
  const { centre } = await rendered(scene, { width: 100, height: 100, fit: 'cover', gravity, rotate });
  expect(centre[0] - centre[2]).toBeGreaterThan(30);
});

test('contain pads with transparency, white or the background, on the side that gravity leaves', async () => {
  const box = { width: 100, height: 100, fit: 'contain' };
  const clear = await rendered(source, box);
  expect([clear.size, clear.at(50, 5)[3], clear.at(50, 95)[3]]).toEqual([[100, 100], 0, 0]);
  expectColour((await rendered(source, { ...box, fmt: 'jpg' })).at(50, 5), white);
  const north = await rendered(source, { ...box, gravity: 'north', background: 'navy' });
  expectColour(
    [north.at(5, 5), north.at(5, 60)],
    [
      [...red, 255],
      [0, 0, 128, 255],
    ],
    0,
  );
});

test('mask keeps an ellipse', async () => {
  const masked = await rendered(source, { mask: 'ellipse' });
  expect([masked.at(5, 5)[3], masked.at(395, 195)[3], masked.at(5, 95)]).toEqual([0, 0, [...red, 255]]);
  expectColour((await rendered(source, { mask: 'ellipse', fmt: 'jpg' })).at(5, 5), white);
  expectColour((await rendered(source, { mask: 'ellipse', background: '#0f0' })).at(5, 5), [0, 255, 0, 255], 0);
});

test('transparency is kept, or becomes white in JPEG, or the background', async () => {
  const glass = await saved(flat([0, 0, 0, 128]).png());
  expectColour((await rendered(glass, { width: 10 })).centre, [0, 0, 0, 128], 1);
  expectColour((await rendered(glass, { fmt: 'jpg' })).centre, [127, 127, 127]);
  expectColour((await rendered(glass, { fmt: 'jpg', background: 'transparent' })).centre, [127, 127, 127]);
  expectColour((await rendered(glass, { background: '#f00' })).centre, [127, 0, 0, 255], 1);
});

describe('encoding', () => {
  const bytesAt = async (instructions) => statSync((await rendered(busy, instructions)).path).size;

  test.each(['jpg', 'webp', 'avif'])('quality steers the size of %s', async (fmt) => {
    expect(await bytesAt({ fmt, quality: 20, width: 200 })).toBeLessThan(
      (await bytesAt({ fmt, qlt: 90, width: 200 })) / 2,
    );
  });

  test('settings of other formats are ignored', async () => {
    const settings = { jpegSize: 10, interlace: true, quality: 1, compressionLevel: 0 };
    expect(await bytesAt({ fmt: 'tiff', ...settings })).toBe(await bytesAt({ fmt: 'tiff' }));
  });

  test('compressionLevel 0 stores a PNG uncompressed', async () => {
    expect(await bytesAt({ compressionLevel: 0 })).toBeGreaterThan(400 * 300 * 3);
  });

  test('jpegSize gives the best quality that fits, whatever quality says', async () => {
    const [at60, at61] = [await bytesAt({ fmt: 'jpg', quality: 60 }), await bytesAt({ fmt: 'jpg', quality: 61 })];
    expect(await bytesAt({ fmt: 'jpg', quality: 5, jpegSize: at61 - 1 })).toBe(at60);
    expect(await refusal(busy, { fmt: 'jpg', jpegSize: 100 })).toMatch(/^GenericError: jpegSize: 100 cannot be met/);
  });

  test.each(['jpg', 'png', 'gif'])('interlace makes %s progressive', async (fmt) => {
    const isProgressive = async (interlace) =>
      (await sharp((await rendered(source, { fmt, interlace })).path).metadata()).isProgressive;
    expect([await isProgressive('true'), await isProgressive(undefined)]).toEqual([true, false]);
  });

  test.runIf(has('exiftool')).each(['jpg', 'png', 'tiff', 'webp', 'avif'])('%s records a dpi pair', async (fmt) => {
    const output = await rendered(source, { fmt, dpi: { xdpi: 300, ydpi: 150 }, width: 200 });
    const { XResolution, YResolution, PixelsPerUnitX, PixelsPerUnitY } = tagsOf(output.path);
    expectColour([XResolution ?? PixelsPerUnitX * 0.0254, YResolution ?? PixelsPerUnitY * 0.0254], [300, 150], 0.05);
    expect(output.size).toEqual([200, 100]);
    // The pair is read back too: 2/3 of an inch each way.
    expect((await rendered(output.path, { convertToDpi: 75 })).size).toEqual([50, 50]);
  });
});

describe('watermark', () => {
  const black = [0, 0, 0];
  const markUrl = async () =>
    `data:image/png;base64,${(await flat(black, 20, 20).png().toBuffer()).toString('base64')}`;
  const darkPixels = ({ data }) =>
    data.filter((_, at) => at % 4 === 0 && data[at] + data[at + 1] + data[at + 2] < 30).length;

  test.each([
    [{}, 20],
    [{ scale: 0.5 }, 10],
    [{ scale: 0.5, relativeTo: 'output' }, 100],
  ])('%j is centred and %i px wide', async (settings, width) => {
    const output = await rendered(source, { watermark: { image: await markUrl(), ...settings } });
    expect([darkPixels(output), output.centre]).toEqual([width ** 2, [...black, 255]]);
  });

  test('is shrunk to fit, and takes gravity and opacity', async () => {
    const output = await rendered(source, {
      width: 20,
      watermark: { image: await markUrl(), gravity: 'west', opacity: 0.5 },
    });
    expectColour([output.at(2, 1), output.at(17, 1)], [red.map((it) => it / 2), green]);
  });

  test('is fetched once for a job, and a bad one fails only its renditions', async () => {
    const mark = await flat(black, 20, 20).png().toBuffer();
    const server = await startServer(({ url }, response) => response.end(url === '/mark' ? mark : 'Not a picture'));
    const renditions = ['mark', 'mark', 'text'].map((name) => ({
      fmt: 'png',
      watermark: { image: `${server.url}/${name}` },
    }));
    const results = await runImageWorker(source, renditions, { allowHosts: [server.host] });
    expect(results.map(({ ok }) => ok)).toEqual([true, true, false]);
    expect(results[2]).toMatchObject({
      errorReason: 'GenericError',
      errorMessage: expect.stringContaining('watermark.image'),
    });
    expect(server.requests.map(({ url }) => url)).toEqual(['/mark', '/text']);
    expect(await refusal(source, renditions[0])).toMatch(/watermark/);
    expect(server.requests).toHaveLength(2);
  });

  test('text is drawn, and markup in it stays text', async () => {
    const ink = async (text) =>
      darkPixels(await rendered(source, { watermark: { text, color: 'black', opacity: 1, scale: 1 } }));
    expect(await ink('<span foreground="red" & é\0')).toBeGreaterThan(300);
    // As markup this would be one huge letter.
    expect(await ink('<b>H</b>')).toBeLessThan((await ink('H')) / 2);
  });

  test('white text shows on a white page, at any size', async () => {
    const page = await saved(flat(white, 300, 300).png());
    expect(
      Math.min(...(await rendered(page, { watermark: { text: 'Draft' } })).data.subarray(160_000, 200_000)),
    ).toBeLessThan(200);
    expect((await rendered(page, { width: 2, watermark: { text: 'Draft' } })).size).toEqual([2, 2]);
  });
});

describe('fmt: json', () => {
  const factsOf = async (path) =>
    JSON.parse(readFileSync(fileOf((await runImageWorker(path, [{ fmt: 'json' }]))[0]).path, 'utf8'));

  test('gives facts, dominant colours and a ThumbHash', async () => {
    const path = await saved(quadrants(100, 60, [red, red, red, blue]).png());
    const { thumbHash, ...facts } = await factsOf(path);
    expect(facts).toMatchObject({ format: 'image/png', size: statSync(path).size, width: 100, height: 60, pages: 1 });
    expect(facts.dominantColors).toEqual([
      { color: '#dc1e1e', share: 0.75 },
      { color: '#283cd2', share: 0.25 },
    ]);
    const { r, g, b } = thumbHashToAverageRGBA(Buffer.from(thumbHash, 'base64'));
    expectColour([r * 255, g * 255, b * 255], [175, 37, 75], 8);
  });

  test('describes a file that has no picture', async () => {
    expect(await factsOf(await saved('abc'))).toEqual({
      format: 'text/plain',
      size: 3,
      sha1: 'a9993e364706816aba3e25717850c26c9cd0d89d',
    });
  });
});

test('a rendition that cannot be made fails alone, and names its instruction', async () => {
  const results = await runImageWorker(source, [
    { fmt: 'webp', width: 20_000, enlarge: true },
    { fmt: 'png', page: 2 },
    { fmt: 'png', width: 'wide' },
    { fmt: 'png', width: 1_000_000, enlarge: true },
    { fmt: 'png', width: 10 },
  ]);
  expect(results.map((it) => it.ok || it.errorMessage)).toEqual([
    expect.stringContaining('at most 16383'),
    expect.stringContaining('page: 2'),
    expect.stringContaining('width'),
    expect.stringContaining('limit of 1000000000 pixels'),
    true,
  ]);
});
