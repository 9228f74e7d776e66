import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import {
  expectColour,
  has,
  madeBy,
  pixelsOf,
  quadrants,
  refusal,
  rendered,
  saved,
  setTags,
  texture,
  upright,
} from '../../test/support/pictures.js';
import { fileOf, runWorker } from '../../test/support/run-worker.js';
import { main as describeFile } from '../metadata/index.js';

const converted = async (image, args: string, name: string) =>
  madeBy('convert', [await saved(image.png(), 'in.png'), ...args.split(' '), name], name);
const cut = (path: string) => saved(readFileSync(path).subarray(0, -300));
const xmpOf = async (path: string) => (await runWorker(describeFile, path, [{ fmt: 'xmp' }]))[0];

describe.runIf(has('convert', 'exiftool'))('TIFF', () => {
  const tiles = '-define tiff:tile-geometry=64x64';

  test.each(['None', 'LZW', 'Zip', 'JPEG'])(
    'in %s tiles, one that is cut off is corrupt, not black',
    async (packing) => {
      // ExifTool moves the directory to the front, where cameras and Photoshop put it.
      const whole = setTags(await converted(texture(320, 240), `${tiles} -compress ${packing}`, 'a.tif'), '-Artist=A');
      expect((await rendered(whole, { width: 80 })).size).toEqual([80, 60]);
      expect(await refusal(await cut(whole), { width: 80 })).toMatch(/^SourceCorrupt/);
    },
  );

  test('a damaged tile is corrupt, but a private tag is harmless', async () => {
    const bytes = readFileSync(
      setTags(await converted(texture(640, 480), `${tiles} -compress LZW`, 'a.tif'), '-Artist=A'),
    );
    bytes.writeUInt16LE(0xc999, bytes.indexOf(Buffer.of(0x3b, 1, 2, 0)));
    const source = await saved(bytes);
    for (const width of [40, 640]) expect((await rendered(source, { width })).size[0]).toBe(width);
    expect(await refusal(await saved(bytes.fill(255, 20_000, 23_000)))).toMatch(/^SourceCorrupt/);
  });

  test('YCbCr in a JPEG has its colours', async () => {
    const source = await converted(quadrants(), '-type TrueColor -colorspace YCbCr -compress JPEG', 'a.tif');
    expectColour((await rendered(source)).corners, upright, 10);
  });

  test.each(['TIFF', 'TIFF64'])('each page of a %s has its own resolution', async (kind) => {
    const pages = [];
    for (const dpi of [100, 200, 400]) {
      pages.push(await converted(quadrants(), `-units PixelsPerInch -density ${dpi}`, 'a.tif'));
    }
    const source = madeBy('convert', [...pages, `${kind}:a.tif`], 'a.tif');
    const widthOf = async (page) => (await rendered(source, { page, convertToDpi: 100 })).size[0];
    expect([await widthOf(1), await widthOf(2), await widthOf(3)]).toEqual([120, 60, 30]);
  });

  test.each([8, 16])('Lab of %i bits has its colours', async (depth) => {
    const source = await converted(quadrants(), `-type TrueColor -colorspace Lab -depth ${depth}`, 'a.tif');
    for (const instructions of [{}, { width: 60 }, { fmt: 'jpg', quality: 95, rotate: 360 }]) {
      expectColour((await rendered(source, instructions)).corners, upright, 10);
    }
  });

  test.each([
    '-depth 12',
    '-colorspace YCbCr -compress None',
    '-depth 32',
    '-depth 16 -define quantum:format=signed',
    '-colorspace Gray -depth 32 -define quantum:format=floating-point -compress Zip',
    '-alpha on -colorspace Lab -depth 8',
  ])('%s is unsupported, and never a wrong picture', async (args) => {
    expect(await refusal(await converted(texture(32, 24), args, 'a.tif'))).toMatch(/^SourceUnsupported/);
  });
});

describe.runIf(has('convert'))('SGI', () => {
  const kinds = ['-compress None -depth 8', '-compress RLE -depth 8', '-compress None -depth 16', '-alpha on -depth 8'];

  test.each(kinds)('%s has the pixels that went in, and is corrupt once cut off', async (args) => {
    const image = texture(150, 40).extend({ left: 140, background: 'red' });
    const source = await converted(image, args, 'a.sgi');
    const [output, input] = [await rendered(source), await pixelsOf(await image.png().toBuffer())];
    for (const [x, y] of [
      [0, 0],
      [139, 5],
      [140, 5],
      [200, 17],
      [289, 39],
    ]) {
      expect(output.at(x, y).slice(0, 3)).toEqual(input.at(x, y).slice(0, 3));
    }
    expect(await refusal(await cut(source))).toMatch(/^SourceCorrupt/);
  });
});

test.runIf(has('convert', 'exiftool')).each([
  ['a.tif', '-compress None -define tiff:rows-per-strip=2'],
  ['a.tif', '-compress LZW -define tiff:tile-geometry=64x64'],
  ['a.bmp', '-type TrueColor'],
  ['a.psd', '-compress RLE'],
])('a cut-off %s (%s) is as corrupt for XMP as for a picture', async (name, args) => {
  const whole = await converted(texture(320, 240), args, name);
  if (name === 'a.tif') setTags(whole, '-Artist=A');
  expect(readFileSync(fileOf(await xmpOf(whole)).path, 'utf8')).toContain('320');
  expect(await xmpOf(await cut(whole))).toMatchObject({ errorReason: 'SourceCorrupt' });
});
