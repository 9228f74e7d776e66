import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { startServer } from '../../test/support/http-server.js';
import {
  blue,
  expectColour,
  flat,
  green,
  pixelsOf,
  psnr,
  quadrants,
  red,
  refusal,
  rendered,
  saved,
  upright,
  white,
  yellow,
} from '../../test/support/pictures.js';
import { hasSamples, sample } from '../../test/support/samples.js';

describe('orientation', () => {
  const stored = {
    1: [red, green, blue, yellow],
    2: [green, red, yellow, blue],
    3: [yellow, blue, green, red],
    4: [blue, yellow, red, green],
    5: [red, blue, green, yellow],
    6: [green, yellow, red, blue],
    7: [yellow, green, blue, red],
    8: [blue, red, yellow, green],
  };

  test.each([1, 2, 3, 4, 5, 6, 7, 8])(
    '%i comes out upright, and crop means the upright picture',
    async (orientation) => {
      const [width, height] = orientation >= 5 ? [80, 120] : [120, 80];
      for (const [format, fmt] of [
        ['jpeg', 'tiff'],
        ['png', 'jpg'],
        ['tiff', 'webp'],
        ['webp', 'avif'],
      ]) {
        const source = await saved(
          quadrants(width, height, stored[orientation]).withMetadata({ orientation }).toFormat(format),
        );
        const output = await rendered(source, { fmt, width: 60, height: 60 });
        expect([output.size, (await sharp(output.path).metadata()).orientation ?? 1]).toEqual([[60, 40], 1]);
        expectColour(output.corners, upright, 12);
        const part = await rendered(source, { crop: { x: 65, y: 5, w: 50, h: 30 } });
        expectColour([part.size, ...part.corners], [[50, 30], green, green, green, green], 12);
      }
    },
  );

  test.runIf(hasSamples)('all eight real photos show one scene', async () => {
    const first = await rendered(sample('orientation/landscape-1.jpg'), { width: 150 });
    for (const orientation of [2, 3, 4, 5, 6, 7, 8]) {
      const other = await rendered(sample(`orientation/landscape-${orientation}.jpg`), { width: 150 });
      expect(psnr(other.data, first.data)).toBeGreaterThan(30);
    }
  });
});

describe('animation', () => {
  const timing = { delay: [100, 250, 40], loop: 3 };
  const frames = [upright, [white, white, white, white], [blue, blue, green, green]];
  async function animated(format) {
    const stills = await Promise.all(frames.map((colours) => quadrants(120, 80, colours).png().toBuffer()));
    return saved(sharp(stills, { join: { animated: true } }).toFormat(format, { ...timing, lossless: true }));
  }

  test.each([
    ['gif', 'gif'],
    ['gif', 'webp'],
    ['webp', 'gif'],
    ['webp', 'webp'],
  ])('%s to %s keeps frames, delays and loops', async (from, fmt) => {
    const { path } = await rendered(await animated(from), { fmt, width: 30, quality: 100 });
    expect(await sharp(path).metadata()).toMatchObject({ pages: 3, width: 30, height: 20, ...timing });
    const second = await pixelsOf(path, { page: 1 });
    // Nothing of the frames before and after bleeds into its edges.
    expectColour([second.at(5, 0), second.at(5, 19)], [white, white]);
    expectColour((await pixelsOf(path, { page: 2 })).corners, frames[2], 12);
  });

  test('every frame is turned, cut and masked', async () => {
    const { path } = await rendered(await animated('gif'), {
      fmt: 'gif',
      rotate: 90,
      width: 40,
      height: 40,
      fit: 'cover',
      mask: 'ellipse',
    });
    const last = await pixelsOf(path, { page: 2 });
    expectColour(last.corners, [green, blue, green, blue], 8);
    expect(last.at(0, 0)[3]).toBe(0);
  });

  test('a still format takes the first frame, or the one that page or time names', async () => {
    const source = await animated('gif');
    expectColour((await rendered(source)).corners, frames[0]);
    expectColour((await rendered(source, { time: 0.2 })).corners, frames[1]);
    const third = await rendered(source, { fmt: 'gif', page: 3 });
    expectColour(third.corners, frames[2]);
    expect((await sharp(third.path).metadata()).pages).toBe(1);
  });

  test('the pixel limit counts every frame', async () => {
    expect(await refusal(await animated('gif'), { fmt: 'gif' }, { limits: { pixels: 20_000 } })).toMatch(
      /each of 3 frames/,
    );
  });

  test.runIf(hasSamples)('a real GIF', async () => {
    const { pages, delay, loop } = await sharp(sample('formats/animated.gif')).metadata();
    const { path } = await rendered(sample('formats/animated.gif'), { fmt: 'gif', width: 40 });
    expect(await sharp(path).metadata()).toMatchObject({ pages, delay, loop });
  });
});

describe('SVG', () => {
  const svg = (body) =>
    `<svg xmlns="http://www.w3.org/2000/svg" xmlns:xi="http://www.w3.org/2001/XInclude" viewBox="0 0 20 10">${body}</svg>`;
  const half = svg('<title>Café</title><rect width="10" height="10"/>');

  test('a small one is sharp at 2000 px, whole or cropped', async () => {
    const source = await saved(half);
    const output = await rendered(source, { width: 2000 });
    expect([output.size, output.at(999, 500)[3], output.at(1000, 500)[3]]).toEqual([[2000, 1000], 255, 0]);
    const part = await rendered(source, { width: 1000, crop: { x: 8, y: 2, w: 4, h: 2 } });
    expect([part.size, part.at(499, 250)[3], part.at(500, 250)[3]]).toEqual([[1000, 500], 255, 0]);
  });

  test.each([
    ['with a BOM', `\uFEFF<?xml version="1.0" encoding="UTF-8"?>\r\n${half}`],
    ['as UTF-16', Buffer.from(`\uFEFF<?xml version="1.0" encoding="UTF-16"?>${half}`, 'utf16le')],
    ['as Latin-1', Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${half}`, 'latin1')],
    ['after a long comment', `<!-- ${'licence '.repeat(500)} -->${half}`],
    ["with Illustrator's entities", `<!DOCTYPE svg [<!ENTITY ten "10">]>${svg('<rect width="&ten;" height="10"/>')}`],
    ['gzipped', gzipSync(half)],
  ])('%s', async (_name, content) => {
    expect((await rendered(await saved(content))).data).toEqual((await rendered(await saved(half))).data);
  });

  const bare = (attributes, body) =>
    saved(`<!-- <svg> --><svg xmlns="http://www.w3.org/2000/svg" ${attributes}>${body}</svg>`);

  test.each(['', 'width="100%" height="100%"', 'width="20"'])(
    'with no view box and [%s], it is scaled',
    async (sides) => {
      const source = await bare(sides, '<rect width="20" height="10" fill="white"/><rect width="10" height="10"/>');
      const output = await rendered(source, { width: 200 });
      expect([output.size, output.at(95, 95)[0], output.at(195, 95)]).toEqual([[200, 100], 0, [255, 255, 255, 255]]);
    },
  );

  test.each([
    ['width="20mm" height="10mm" viewBox="0 0 2 1"', [2000, 1000]],
    ['viewBox="0 0 5 2.5"', [2000, 1000]],
    ['viewBox="0 0 85.04 28.35"', [2000, 667]],
  ])('with %s, it keeps its exact shape', async (sides, size) => {
    const output = await rendered(await bare(sides, '<rect width="100%" height="100%"/>'), { width: 2000 });
    const corners = [output.at(3, 3), output.at(size[0] - 4, size[1] - 4)];
    expect([output.size, ...corners.map((pixel) => pixel[3])]).toEqual([size, 255, 255]);
  });

  test('decomposed accents are drawn as composed ones', async () => {
    const drawn = async (form) =>
      (await rendered(await saved(svg('<text y="9" font-size="8">Åéö</text>'.normalize(form))), { width: 200 })).data;
    expect((await drawn('NFD')).equals(await drawn('NFC'))).toBe(true);
  });

  test('shows embedded images, but nothing from a URL or a file', async () => {
    const png = await flat(red).png().toBuffer();
    const server = await startServer((_request, response) => response.end(png));
    const neighbour = await saved(png, 'neighbour.png');
    const shape = await saved(svg('<rect width="20" height="10"/>'), 'shape.svg');
    const image = (href) => `<image href="${href}" width="20" height="10"/>`;
    const links = ['neighbour.png', neighbour, `file://${neighbour}`, server.url].map(image).join('');
    const source = neighbour.replace('neighbour.png', 'source.svg');
    writeFileSync(source, svg(`${links}<xi:include href="${shape}"><xi:fallback/></xi:include>`));
    expect((await rendered(source)).data.every((byte) => byte === 0)).toBe(true);
    const entity = await saved(`<!DOCTYPE svg [<!ENTITY x SYSTEM "file://${shape}">]>${svg('&x;')}`);
    expect(await refusal(entity)).toMatch(/^SourceCorrupt/);
    expect(server.requests).toEqual([]);
    expectColour(
      (await rendered(await saved(svg(image(`data:image/png;base64,${png.toString('base64')}`))))).centre,
      red,
    );
  });
});
