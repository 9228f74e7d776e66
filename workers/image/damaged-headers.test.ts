import { expect, test } from 'vitest';
import { be, bmpFiles, bytes, psdFiles, sgiFiles } from '../../scripts/fuzz/binary-fixtures.js';
import { refusal, rendered, saved } from '../../test/support/pictures.js';

/** An 8-bit run-length BMP whose colours 1 and 2 are red and blue. */
function runLengthBmp(width: number, height: number, runs: number[], offset = 66) {
  const header = Buffer.concat([bytes('BM')], 54);
  for (const [at, value] of Object.entries({ 10: offset, 14: 40, 18: width, 22: height, 26: 0x80001, 30: 1 })) {
    header.writeInt32LE(value, Number(at));
  }
  return bytes(header, be(4, 0, 0xff00, 0xff000000), runs);
}

const withMasks = bmpFiles(bytes())[7];
const [rgbPsd] = psdFiles({});
const widePsd = bytes(rgbPsd.subarray(0, 14), be(4, 1, 900_000_000), rgbPsd.subarray(22));
const [sgi] = sgiFiles();

test.each([
  [
    'a BMP cut off in a literal run',
    runLengthBmp(4, 2, [0, 4, 1]),
    'SourceCorrupt: The BMP is cut off after 0 of its 2 rows',
  ],
  ['a BMP cut off in a move', runLengthBmp(4, 2, [0, 2, 1]), 'SourceCorrupt: The BMP is cut off after 0 of its 2 rows'],
  [
    'a BMP with pixels past its end',
    runLengthBmp(4, 2, [0, 1], 99),
    'SourceCorrupt: The BMP is cut off: it needs 99 bytes, and has 68',
  ],
  [
    'a BMP cut off in its masks',
    Buffer.from(withMasks.subarray(0, 60)).fill(54, 10, 11),
    'SourceCorrupt: The BMP is cut off: it needs 66 bytes, and has 60',
  ],
  [
    'a tiny BMP of a gigapixel',
    runLengthBmp(30_000, 30_000, [0, 1]),
    'SourceCorrupt: The BMP is damaged: 2 bytes cannot hold 30000 x 30000 pixels',
  ],
  [
    'a BMP of one column',
    runLengthBmp(1, 60_000_000, [0, 1]),
    'SourceUnsupported: The BMP has 1 x 60000000 pixels, which is past the limit of 1000000 on a side',
  ],
  [
    'a PSD of one row',
    widePsd,
    'SourceUnsupported: The Photoshop file has 900000000 x 1 pixels, which is past the limit of 1000000 on a side',
  ],
  [
    'an SGI image with empty rows',
    Buffer.from(sgi).fill(0, 536, 560),
    'SourceCorrupt: The SGI image is damaged: a row has the wrong length',
  ],
])('%s is refused with its cause', async (_, content, expected) => {
  expect(await refusal(await saved(content))).toBe(expected);
});

test.each([1, -1])('the runs of a BMP continue from one band of rows to the next (direction %i)', async (direction) => {
  // A band has 1,399 rows of this width. The moves reach row 1,398, and then skip to row 1,400.
  const moves = Array.from({ length: 6 }, () => [0, 2, 0, 233]).flat();
  const runs = [...moves, 1, 1, 0, 2, 1, 2, 1, 2, 0, 1];
  const { at } = await rendered(await saved(runLengthBmp(1000, 1500 * direction, runs)));
  const stored = (x: number, y: number) =>
    at(x, direction > 0 ? 1499 - y : y)
      .slice(0, 3)
      .join();
  expect([stored(0, 1398), stored(2, 1400), stored(2, 1399), stored(2, 1499)]).toEqual([
    '255,0,0',
    '0,0,255',
    '0,0,0',
    '0,0,0',
  ]);
});

test('a PSD is read without a resolution or a transparent index that is too short', async () => {
  const [rgb] = psdFiles({ 1005: bytes([1]), 1047: bytes([1]) });
  const indexed = Buffer.from(rgb).fill(2, 25, 26);
  for (const psd of [rgb, indexed]) expect((await rendered(await saved(psd))).size).toEqual([4, 2]);
});

test("a BMP whose pixels' offset leaves out the palette has its colours", async () => {
  const bmp = runLengthBmp(2, 1, [1, 1, 1, 2, 0, 1], 54);
  bmp.writeUInt32LE(3, 46);
  const { at } = await rendered(await saved(bmp));
  expect([at(0, 0), at(1, 0)]).toEqual([
    [255, 0, 0, 255],
    [0, 0, 255, 255],
  ]);
});
