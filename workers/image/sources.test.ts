import { readFileSync, writeFileSync } from 'node:fs';
import { crc32, gzipSync } from 'node:zlib';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { startServer } from '../../test/support/http-server.js';
import { blue, green, red, upright, white, yellow } from '../../test/support/pictures.js';
import {
  expectColour,
  flat,
  has,
  madeBy,
  pixelsOf,
  psnr,
  quadrants,
  refusal,
  rendered,
  runImageWorker,
  saved,
  texture,
} from '../../test/support/pictures.js';
import { fileOf } from '../../test/support/run-worker.js';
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

describe('bad sources', () => {
  const photo = (format, options = {}) => texture(320, 240).toFormat(format, options).toBuffer();

  test.each([
    ['an empty file', async () => '', /^SourceCorrupt: The source is empty/],
    ['a cut-off JPEG', async () => (await photo('jpeg')).subarray(0, 9000), /^SourceCorrupt: The JPEG is cut off/],
    ['text', async () => 'Dear reader', /^RenditionFormatUnsupported: The source is text\/plain/],
    [
      'unknown bytes',
      async () => Buffer.from([1, 2, 3, 0, 200, 0, 0, 7]),
      /^SourceUnsupported: The source is not an image/,
    ],
  ])('%s fails each rendition with its cause', async (_name, content, expected) => {
    const renditions = [{ fmt: 'png', width: 48 }, { fmt: 'jpg' }, { fmt: 'webp', width: 100, rotate: 90 }];
    const results = await runImageWorker(await saved(await content(), 'photo.jpg'), renditions);
    expect(results.map((it) => `${it.errorReason}: ${it.errorMessage}`)).toEqual(
      Array(3).fill(expect.stringMatching(expected)),
    );
  });

  test.each([
    ['jpeg'],
    ['jpeg', { progressive: true }],
    ['png'],
    ['png', { progressive: true }],
    ['gif'],
    ['tiff'],
    ['webp'],
    ['avif', { effort: 0 }],
  ])('a %s %j cut off anywhere is corrupt', async (format, options) => {
    const bytes = await photo(format, options);
    for (const length of [40, bytes.length * 0.3, bytes.length * 0.9, bytes.length - 200]) {
      const source = await saved(bytes.subarray(0, Math.floor(length)));
      for (const width of [20, 320]) expect(await refusal(source, { width })).toMatch(/^SourceCorrupt: [^/]*$/);
    }
  });

  const spliced = (jpeg, at, ...bytes) => Buffer.concat([jpeg.subarray(0, at), Buffer.from(bytes), jpeg.subarray(at)]);
  const scanOf = (jpeg) => jpeg.lastIndexOf(Buffer.from([0xff, 0xda]));
  const slips = {
    'stray bytes in its header': (jpeg) => spliced(jpeg, jpeg.indexOf(Buffer.from([0xff, 0xc4])), 0, 0, 7),
    'an unknown JFIF version': (jpeg) =>
      spliced(jpeg, 2, 0xff, 0xe0, 0, 16, ...Buffer.from('JFIF\0'), 3, 1, 0, 0, 1, 0, 1, 0, 0),
    'wrong scan parameters': (jpeg) => Buffer.from(jpeg).fill(0, scanOf(jpeg) + 12, scanOf(jpeg) + 13),
    'padding before its end': (jpeg) => spliced(jpeg, jpeg.length - 2, ...Array(40).fill(0)),
    'a trailer': (jpeg) => spliced(jpeg, jpeg.length, 1, 2, 3),
    'a broken profile': (jpeg) =>
      spliced(jpeg, 2, 0xff, 0xe2, 0, 20, ...Buffer.from('ICC_PROFILE\0'), 1, 1, 9, 9, 9, 9),
  };

  test.each(Object.keys(slips))('a JPEG with %s is accepted, but not once it is also cut off', async (slip) => {
    const clean = await photo('jpeg');
    const slipped = slips[slip](clean);
    expect((await rendered(await saved(slipped))).data.equals((await pixelsOf(clean)).data)).toBe(true);
    const closed = Buffer.concat([slipped.subarray(0, 9000), Buffer.from([0xff, 0xd9])]);
    expect(await refusal(await saved(closed))).toMatch(/^SourceCorrupt/);
  });

  test.each(['photo.gif', 'photo', 'photo.pdf'])('a JPEG named %s is still a JPEG', async (name) => {
    const output = await rendered(
      await saved(quadrants().jpeg(), name),
      {},
      { source: { name, mimetype: 'image/png' } },
    );
    expectColour([output.size, ...output.corners], [[120, 80], ...upright], 6);
  });

  test('a header past the pixel limit is refused, though no pixels follow it', async () => {
    const png = await quadrants().png().toBuffer();
    png.writeUInt32BE(60_000, 16);
    png.writeUInt32BE(60_000, 20);
    png.writeUInt32BE(crc32(png.subarray(12, 29)), 29);
    const jpeg = await quadrants().jpeg().toBuffer();
    jpeg.writeUInt32BE(60_000 * 65_537, jpeg.indexOf(Buffer.from([0xff, 0xc0])) + 5);
    const psd = Buffer.from('38425053000100000000000000030000ea600000ea6000080003', 'hex');
    const bmp = Buffer.concat([Buffer.from('424d3600000000000000360000002800000060ea000060ea000001001800', 'hex')], 54);
    for (const header of [png, jpeg, psd, bmp]) {
      expect(await refusal(await saved(header))).toMatch(
        /^SourceUnsupported: .*60000 x 60000 pixels.* limit of 1000000000/,
      );
    }
  });
});

describe.runIf(has('convert'))("ImageMagick's files", () => {
  const converted = async (args, name, image = quadrants(122, 80)) =>
    madeBy('convert', [await saved(image.png(), 'in.png'), ...args], name);
  const glass = () =>
    quadrants(122, 80, [
      [...red, 255],
      [...green, 128],
      [...blue, 255],
      [0, 0, 0, 0],
    ]);

  test.each([
    'BMP2:a',
    'BMP3:a',
    '-type TrueColor BMP:a',
    '-type Palette -compress None BMP3:a',
    '-colors 4 -compress RLE BMP3:a',
    '-type TrueColor -define bmp:subtype=RGB565 BMP:a',
    '-type TrueColor -define bmp:subtype=RGB555 BMP:a',
    '-type TrueColor -compress RLE PSD:a',
    '-type TrueColor -compress None PSD:a',
    '-type TrueColor -depth 16 PSD:a',
    '-type TrueColor -depth 16 -compress RLE PSB:a',
    '-type Palette PSD:a',
    '-colorspace Lab -depth 16 PSD:a',
    '-colorspace Lab -depth 8 PSD:a',
  ])('%s, whole and cut off', async (command) => {
    const source = await converted(command.split(' '), 'a');
    const output = await rendered(source);
    expectColour([output.size, ...output.corners], [[122, 80], ...upright], 9);
    const bytes = readFileSync(source);
    expect(await refusal(await saved(bytes.subarray(0, bytes.length - 60)))).toMatch(/^SourceCorrupt/);
  });

  test.each([
    '-monochrome BMP3:a',
    '-monochrome -depth 1 PSD:a',
    '-colorspace Gray -depth 8 PSD:a',
    '-colorspace Gray -depth 16 PSB:a',
  ])('%s', async (command) => {
    const chequers = [white, [0, 0, 0], [0, 0, 0], white];
    expectColour(
      (await rendered(await converted(command.split(' '), 'a', quadrants(122, 80, chequers)))).corners,
      chequers,
    );
  });

  test.each(['8', '16'])('a CMYK PSD of %s bits has the colours of the same inks in a TIFF', async (depth) => {
    const inks = await saved(quadrants().withIccProfile('cmyk').tiff({ compression: 'lzw' }), 'a.tif');
    const psd = madeBy('convert', [inks, '-depth', depth, 'a.psd'], 'a.psd');
    expectColour((await rendered(psd)).corners, (await rendered(inks)).corners, 2);
  });

  test('a BMP keeps its transparency', async () => {
    const { corners } = await rendered(await converted(['BMP:a'], 'a', glass()));
    expectColour(
      corners.slice(0, 2),
      [
        [...red, 255],
        [...green, 128],
      ],
      1,
    );
    expect(corners[3][3]).toBe(0);
  });

  test('page picks from a TIFF whose pages differ in size', async () => {
    const source = await converted(['-size', '30x50', 'xc:#00f', '-type', 'TrueColor', 'a.tif'], 'a.tif');
    const second = await rendered(source, { page: 2, fmt: 'gif' });
    expectColour(
      [second.size, second.centre],
      [
        [30, 50],
        [0, 0, 255],
      ],
    );
    expect((await rendered(source, { fmt: 'gif' })).size).toEqual([122, 80]);
  });
});

describe('Photoshop', () => {
  /** One RGB pixel and one more channel, after a layer section with `layers` as its count. */
  function psd({ layers, resources = '' }) {
    const sized = (hex) => (hex.length / 2).toString(16).padStart(8, '0') + hex;
    const header = '3842505300010000000000000004000000010000000100080003';
    return Buffer.from(`${header}${sized('')}${sized(resources)}${sized(sized(layers))}0000ff7f7f80`, 'hex');
  }

  test('transparency loses the white that it was blended with, and a saved selection is not transparency', async () => {
    expect((await rendered(await saved(psd({ layers: 'ffff' })))).centre).toEqual([255, 0, 0, 128]);
    expect((await rendered(await saved(psd({ layers: '0001' })))).centre).toEqual([255, 127, 127, 255]);
  });

  test('a file without a merged image is refused, not shown blank', async () => {
    const resources = '3842494d0421000000000006000000010000';
    expect(await refusal(await saved(psd({ layers: '0001', resources })))).toMatch(
      /^SourceUnsupported: .*Maximize Compatibility/,
    );
  });
});

describe.runIf(hasSamples && has('convert'))('real files', () => {
  test.each(['two-layers.psd', 'two-layers.psb', 'rgb24.bmp', 'rgb-16bit.tiff', 'rgba-16bit.png'])(
    '%s looks as it does to ImageMagick',
    async (name) => {
      // The PNG has a gamma chunk, which ImageMagick alone would act on.
      const flatten = [
        '-set',
        'colorspace',
        'sRGB',
        '-background',
        'white',
        '-alpha',
        'remove',
        '-depth',
        '8',
        'RGBA:a',
      ];
      const reference = readFileSync(madeBy('convert', [`${sample(`formats/${name}`)}[0]`, ...flatten], 'a'));
      expect(
        psnr((await rendered(sample(`formats/${name}`), { background: 'white' })).data, reference),
      ).toBeGreaterThan(40);
    },
  );

  test("an iPhone's HEIC is turned exactly once, and converted from P3", async () => {
    const source = sample('formats/iphone-p3.heic');
    const decoded = madeBy('heif-convert', ['-q', '95', source, 'a.jpg'], 'a.jpg');
    const reference = await sharp(decoded).resize(300).ensureAlpha().raw().toBuffer();
    const output = await rendered(source, { width: 300 });
    expect(output.size).toEqual([300, 400]);
    expect(psnr(output.data, reference)).toBeGreaterThan(40);
    expect(await refusal(await saved(readFileSync(source).subarray(0, 400_000)))).toMatch(/^SourceCorrupt/);
    expect(await refusal(source, {}, { limits: { pixels: 1e6 } })).toMatch(/past the limit/);
  });
});

describe('the cascade', () => {
  const renditions = [
    { fmt: 'png', width: 48, height: 48 },
    { fmt: 'png', width: 140, height: 100 },
    { fmt: 'png', width: 319, height: 319 },
    { fmt: 'jpg', width: 1280, height: 1280, quality: 85 },
  ];

  test('gives the same bytes when only some renditions are run again, on any number of threads', async () => {
    const source = await saved(texture(600, 450).resize(2600).jpeg());
    const requested = [...renditions, { fmt: 'avif', width: 200 }, { fmt: 'json' }, { fmt: 'xmp' }];
    const bytesOf = (result) => readFileSync(fileOf(result).path);
    const together = await runImageWorker(source, requested.slice(0, -1), { requested });
    for (const [index, first] of together.entries()) {
      // The rendition that is run again is always the first of a task, so the request is turned to put it there.
      const turned = [...requested.slice(index), ...requested.slice(0, index)];
      const [again] = await runImageWorker(source, [turned[0]], { requested: turned, threads: 2 });
      expect(bytesOf(again).equals(bytesOf(first))).toBe(true);
    }
  });

  test.runIf(hasSamples).each(['canon-450d-12mp', 'leica-t-16mp-rotated', 'nikon-d3100-14mp'])(
    'costs %s no quality',
    async (name) => {
      const source = sample(`photos/${name}.jpg`);
      for (const [index, result] of (await runImageWorker(source, renditions)).entries()) {
        const { path, width, height } = fileOf(result);
        const direct = sharp(source).autoOrient().resize(width, height, { fit: 'fill', fastShrinkOnLoad: false });
        expect(psnr(await sharp(path).raw().toBuffer(), await direct.clone().raw().toBuffer())).toBeGreaterThan(35);
        const encoded = await (index === 3 ? direct.jpeg({ quality: 85 }) : direct.png()).toBuffer();
        expect(Math.abs(readFileSync(path).length / encoded.length - 1)).toBeLessThan(0.1);
      }
    },
  );

  test('a picture too large to hold in memory is turned all the same', async () => {
    const source = await saved(quadrants(42, 40).resize(4200, 4000, { kernel: 'nearest' }).withIccProfile('p3').jpeg());
    const results = await runImageWorker(source, [
      { fmt: 'jpg', rotate: 180 },
      { fmt: 'png', width: 100 },
    ]);
    expectColour((await rendered(fileOf(results[0]).path, { width: 100 })).corners, upright.toReversed(), 6);
    expectColour((await pixelsOf(fileOf(results[1]).path)).corners, upright, 6);
  });
});
