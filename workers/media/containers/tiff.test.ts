import sharp from 'sharp';
import { expect, test } from 'vitest';
import { quadrants, saved } from '../../../test/support/pictures.js';
import { selfReferringTiff, subDirectoriesTag } from '../../../test/support/self-referring-tiff.js';
import { sniffTiff } from '../sniff-tiff.js';
import { bufferSource } from './byte-source.js';
import { densityOfExif, readTiffFields } from './exif.js';
import { numbersOf, TiffReader } from './tiff.js';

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
