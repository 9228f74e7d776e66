import { readFileSync } from 'node:fs';
import sharp from 'sharp';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  expectColour,
  has,
  madeBy,
  pixelsOf,
  quadrants,
  rendered,
  runImageWorker,
  saved,
} from '../../../test/support/pictures.js';
import { fileOf, runWorker } from '../../../test/support/run-worker.js';
import { main as extract } from '../../metadata/index.js';
import { parseXmp } from '../xmp/index.js';

const turn = (quartersAnticlockwise) => ['irot', quartersAnticlockwise];
const [topToBottom, leftToRight] = [0, 1].map((axis) => ['imir', axis]);

/** Gives the first image more properties. The `meta` box moves to the file's end, so that no offset in it changes. */
function withProperties(file, properties) {
  const boxAt = (bytes, type) => bytes.indexOf(type) - 4;
  const start = boxAt(file, 'meta');
  let meta = file.subarray(start, start + file.readUInt32BE(start));
  function insert(at, bytes, parents) {
    meta = Buffer.concat([meta.subarray(0, at), bytes, meta.subarray(at)]);
    for (const box of ['meta', 'iprp', ...parents].map((type) => boxAt(meta, type))) {
      meta.writeUInt32BE(meta.readUInt32BE(box) + bytes.length, box);
    }
  }
  for (const [type, value] of properties) {
    const ipco = boxAt(meta, 'ipco');
    const end = ipco + meta.readUInt32BE(ipco);
    let index = 1;
    for (let at = ipco + 8; at < end; at += meta.readUInt32BE(at)) index++;
    insert(end, Buffer.of(0, 0, 0, 9, ...Buffer.from(type), value), ['ipco']);
    const count = boxAt(meta, 'ipma') + 18;
    insert(count + 1 + meta[count]++, Buffer.of(0x80 | index), ['ipma']);
  }
  const moved = Buffer.concat([file, meta]);
  moved.write('free', start + 4);
  return moved;
}

const photo = (orientation) => quadrants(120, 80).withMetadata({ orientation }).jpeg({ quality: 95 }).toBuffer();

describe.runIf(has('heif-enc', 'perl')).each([
  ['HEIC', []],
  ['AVIF', ['--avif']],
])('%s', (_, flags) => {
  let contradicted;
  beforeAll(async () => {
    // A heif-enc may turn the JPEG's orientation into properties, so the EXIF gets its own afterwards.
    const path = madeBy('heif-enc', [...flags, '-q', '80', '-o', 'a', await saved(await photo(1), 'a.jpg')], 'a');
    contradicted = readFileSync(path);
    const field = contradicted.indexOf(Buffer.from('1201030001000000', 'hex'));
    expect(field).toBeGreaterThan(0);
    contradicted[field + 8] = 6;
  });

  test.each([
    [1, []],
    [2, [leftToRight]],
    [3, [turn(2)]],
    [4, [topToBottom]],
    [5, [turn(3), leftToRight]],
    [6, [turn(3)]],
    [7, [leftToRight, turn(3)]],
    [7, [turn(3), topToBottom]],
    [8, [turn(1)]],
  ])('pictures, facts and XMP have orientation %i for %j, whatever the EXIF says', async (orientation, properties) => {
    const path = await saved(withProperties(contradicted, properties));
    const { width, height, corners } = await pixelsOf(
      await sharp(await photo(orientation))
        .autoOrient()
        .png()
        .toBuffer(),
    );
    const picture = await rendered(path);
    expect(picture.size).toEqual([width, height]);
    expectColour(picture.corners, corners, 16);

    const contentOf = ([result]) => readFileSync(fileOf(result).path, 'utf8');
    expect(JSON.parse(contentOf(await runImageWorker(path, [{ fmt: 'json' }])))).toMatchObject({ width, height });
    expect(parseXmp(contentOf(await runWorker(extract, path, [{ fmt: 'xmp' }]))).properties).toMatchObject({
      'tiff:Orientation': String(orientation),
      'tiff:ImageWidth': '120',
      'tiff:ImageLength': '80',
    });
  });
});
