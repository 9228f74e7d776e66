import { crc32 } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import {
  expectColour,
  pixelsOf,
  quadrants,
  refusal,
  rendered,
  runImageWorker,
  saved,
  texture,
  upright,
} from '../../test/support/pictures.js';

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
