import sharp from 'sharp';
import { expect, test } from 'vitest';
import { quadrants, saved } from '../../../test/support/pictures.js';
import { sniffTiff } from '../sniff-tiff.js';
import { bufferSource } from './byte-source.js';
import { densityOfExif, readTiffFields } from './exif.js';
import { numbersOf, TiffReader } from './tiff.js';

const subDirectoriesTag = 0x14a;

/** One directory of 1,024 fields that share 1,024 rationals. Its eight sub-directories and its next page are itself. */
function selfReferringTiff() {
  const offsetsAt = 10 + 1024 * 12 + 4;
  const rationalsAt = offsetsAt + 8 * 4;
  const tiff = Buffer.alloc(rationalsAt + 1024 * 8);
  tiff.write('MM\0*\0\0\0\x08\x04\0', 'latin1');
  for (let index = 0; index < 1024; index++) {
    const [tag, type, count, offset] =
      index === 0 ? [subDirectoriesTag, 4, 8, offsetsAt] : [1000 + index, 5, 1024, rationalsAt];
    [tag * 0x10000 + type, count, offset].forEach((word, at) => tiff.writeUInt32BE(word, 10 + 12 * index + 4 * at));
  }
  for (let at = offsetsAt - 4; at < rationalsAt; at += 4) tiff.writeUInt32BE(8, at);
  for (let at = rationalsAt; at < tiff.length; at += 8) tiff.writeBigUInt64BE((6n << 32n) + 4n, at);
  return tiff;
}

test('the work on a TIFF is bounded by its size, and not by what its fields claim', () => {
  const tiff = selfReferringTiff();
  const source = bufferSource(tiff);
  let bytesRead = 0;
  const reader = new TiffReader({
    size: source.size,
    read: (position, length) => ((bytesRead += length), source.read(position, length)),
  });
  const first = reader.page();
  expect(reader.children(first, subDirectoriesTag).map((child) => child === first)).toEqual(Array(8).fill(true));
  expect([first.size, reader.page(1e9).size]).toEqual([1024, 0]);
  expect(numbersOf(first.get(1001))).toEqual(Array(1024).fill(1.5));
  expect(bytesRead).toBeLessThan(tiff.length + 100);
  expect(sniffTiff(tiff, {}).mime).toBe('image/tiff');
});

test('a truncated TIFF gives the fields that are whole', () => {
  const tiff = selfReferringTiff();
  const sizeAt = (length: number) => new TiffReader(bufferSource(tiff.subarray(0, length))).page().size;
  expect([0, 1, 7, 9, 100, tiff.length - 1, tiff.length].map(sizeAt)).toEqual([0, 0, 0, 0, 0, 1, 1024]);
});

test.each([false, true])('each page of a file can be read, with bigtiff: %s', async (bigtiff) => {
  const page = await quadrants().png().toBuffer();
  const pages = sharp([page, page], { join: { animated: true } });
  const path = await saved(pages.tiff({ bigtiff, xres: 10, yres: 20, resolutionUnit: 'inch' }));
  const densities = [1, 2, 3].map((number) => densityOfExif(readTiffFields(path, number)));
  const density = { x: expect.closeTo(254), y: expect.closeTo(508) };
  expect(densities).toEqual([density, density, undefined]);
});
