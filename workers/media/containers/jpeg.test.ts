import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { withSegment } from '../../../test/support/content-fixtures.js';
import {
  blue,
  expectColour,
  green,
  quadrants,
  red,
  rendered,
  saved,
  upright,
  yellow,
} from '../../../test/support/pictures.js';
import { fileOf, runWorker } from '../../../test/support/run-worker.js';
import { main as metadataWorker } from '../../metadata/index.js';
import { parseXmp } from '../xmp/index.js';
import { withByteSource } from './byte-source.js';
import { readSegments, splitJpeg } from './jpeg.js';

const onItsSide = await quadrants(120, 60, [green, yellow, red, blue])
  .withMetadata({ orientation: 6 })
  .jpeg()
  .toBuffer();

/** A reader that takes a standalone marker for a segment skips 64 KB. The comments let it find the frame header anyway. */
function withBytesBeforeExif(bytes: number[]) {
  const exifEnd = 4 + onItsSide.readUInt16BE(4);
  const comments = withSegment(withSegment(Buffer.alloc(2), 0xfe, ' '.repeat(40_000)), 0xfe, ' '.repeat(40_000));
  const [start, exif, rest] = [onItsSide.subarray(0, 2), onItsSide.subarray(2, exifEnd), onItsSide.subarray(exifEnd)];
  return Buffer.concat([start, Buffer.from(bytes), exif, comments.subarray(2), rest]);
}

test.each([
  ['a TEM marker', [0xff, 0x01]],
  ['restart markers', [0xff, 0xd0, 0xff, 0xd7]],
  ['fill bytes', [0xff, 0xff, 0xff]],
  ['garbage', [0xff, 0xfe, 0, 2, 1, 2, 3]],
  ['a stuffed zero', [0xff, 0xfe, 0, 2, 0xff, 0]],
  ['a segment whose length is zero', [0xff, 0xfe, 0, 0]],
])('the EXIF after %s turns the picture upright, and is in its XMP', async (_, bytes) => {
  const path = await saved(withBytesBeforeExif(bytes));
  const output = await rendered(path);
  expect(output.size).toEqual([60, 120]);
  expectColour(output.corners, upright, 12);
  const [result] = await runWorker(metadataWorker, path, [{ fmt: 'xmp' }]);
  expect(parseXmp(readFileSync(fileOf(result).path)).properties['tiff:Orientation']).toBe('6');
});

test('a header of many windows reads the same from a file as from memory', async () => {
  const bodies = [1, 2, 3, 4, 5].map((fill) => Buffer.alloc(65_533, fill));
  const jpeg = bodies.reduceRight((base, body) => withSegment(base, 0xe5, body), onItsSide);
  const { segments, end } = withByteSource(await saved(jpeg), readSegments);
  expect(bodies.map((body, index) => body.equals(segments[index].body))).toEqual(Array(5).fill(true));
  expect(segments.slice(5)).toEqual(splitJpeg(onItsSide).segments);
  expect(jpeg.subarray(end)).toEqual(splitJpeg(onItsSide).rest);
});
