import { readFileSync } from 'node:fs';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import {
  blue,
  expectColour,
  green,
  has,
  madeBy,
  psnr,
  quadrants,
  red,
  refusal,
  rendered,
  saved,
  upright,
  white,
} from '../../test/support/pictures.js';
import { hasSamples, sample } from '../../test/support/samples.js';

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
      // The PNG's gamma chunk says that it is linear, which ImageMagick calls RGB.
      const flatten = [
        ...['-set', 'colorspace', name.endsWith('.png') ? 'RGB' : 'sRGB', '-colorspace', 'sRGB'],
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
