import { describe, expect, test } from 'vitest';
import { tiffOf, type TiffField } from '../../../scripts/fuzz/binary-fixtures.js';
import { expectColour, rendered, saved } from '../../../test/support/pictures.js';
import { srgbColorants } from '../imaging/icc.js';
import { adobeRgbProfile, profileForGamma } from '../imaging/matrix-profile.js';

type Samples = Uint8Array | Uint16Array | Float32Array;

/** A TIFF of 4 by 2 pixels that all have these samples. */
function tiff(pixel: Samples, photometric: number, extraSamples: number[] = [], more: TiffField[] = []) {
  const pixels = Buffer.alloc(8 * pixel.byteLength, Buffer.from(pixel.buffer));
  const each = (value: number) => Array(pixel.length).fill(value);
  // prettier-ignore
  const fields: TiffField[] = [
    [0x100, [4]], [0x101, [2]], [0x102, each(8 * pixel.BYTES_PER_ELEMENT)], [0x103, [1]], [0x106, [photometric]], [0x111, [16]],
    [0x115, [pixel.length]], [0x117, [pixels.length]], [0x153, each(pixel.BYTES_PER_ELEMENT > 2 ? 3 : 1)], ...more,
  ];
  if (extraSamples.length > 0) fields.push([0x152, extraSamples]);
  return saved(tiffOf(fields, 'II', false, pixels));
}

const [grey, rgb, cmyk] = [1, 2, 5];
const withProfile = (profile: Buffer): TiffField[] => [[0x8773, profile]];

describe('extra channels', () => {
  test.each([
    ['one selection', Uint8Array.of(200, 40, 90, 0), rgb, [0], [200, 40, 90, 255]],
    ['two selections', Uint8Array.of(200, 40, 90, 0, 0), rgb, [0, 0], [200, 40, 90, 255]],
    ['alpha and a selection', Uint8Array.of(200, 40, 90, 128, 7), rgb, [2, 0], [200, 40, 90, 128]],
    ['a selection and alpha', Uint8Array.of(200, 40, 90, 7, 128), rgb, [0, 2], [200, 40, 90, 128]],
    ['premultiplied alpha', Uint8Array.of(100, 20, 45, 128, 7, 9), rgb, [1, 0, 0], [200, 40, 90, 128]],
    ['16 bits', Uint16Array.of(25700, 5140, 11565, 32896, 7), rgb, [1, 0], [200, 40, 90, 128]],
    ['grey', Uint8Array.of(90, 128, 7), grey, [2, 0], [90, 90, 90, 128]],
    ['16-bit grey', Uint16Array.of(23130, 32896, 7), grey, [2, 0], [90, 90, 90, 128]],
    ['CMYK', Uint8Array.of(0, 0, 0, 0, 128, 7), cmyk, [2, 0], [255, 255, 255, 128]],
    ['16-bit CMYK', Uint16Array.of(0, 0, 0, 0, 32896, 7), cmyk, [2, 0], [255, 255, 255, 128]],
    ['16-bit CMYK with alpha alone', Uint16Array.of(0, 0, 0, 0, 32896), cmyk, [2], [255, 255, 255, 128]],
    ['floating point', Float32Array.of(0.578, 0.021, 0.102, 0.5, 0), rgb, [2, 0], [200, 40, 90, 128]],
  ])('%s', async (_, pixel, photometric, extraSamples, expected) => {
    const source = await tiff(pixel, photometric, extraSamples);
    for (const width of [4, 2]) expectColour((await rendered(source, { width })).centre, expected, 3);
  });

  test('the profile and the orientation stay', async () => {
    const more: TiffField[] = [[0x112, [6]], ...withProfile(adobeRgbProfile())];
    const output = await rendered(await tiff(Uint8Array.of(112, 179, 96, 255, 0), rgb, [2, 0], more));
    expect(output.size).toEqual([2, 4]);
    expectColour(output.centre, [60, 180, 90], 2);
  });
});

describe('floating point with a profile', () => {
  const linear = profileForGamma(1, srgbColorants);

  test.each([
    ['linear', Float32Array.of(0.578, 0.021, 0.102), [], linear, [200, 40, 90, 255]],
    ['Adobe RGB', Float32Array.of(0.439, 0.702, 0.376), [], adobeRgbProfile(), [60, 180, 90, 255]],
    ['a saturated colour', Float32Array.of(1, 0, 0), [], linear, [255, 0, 0, 255]],
    ['alpha', Float32Array.of(0.578, 0.021, 0.102, 0.5), [2], linear, [200, 40, 90, 128]],
    ['premultiplied alpha', Float32Array.of(0.289, 0.0105, 0.051, 0.5), [1], linear, [200, 40, 90, 128]],
  ])('%s', async (_, pixel, extraSamples, profile, expected) => {
    expectColour((await rendered(await tiff(pixel, rgb, extraSamples, withProfile(profile)))).centre, expected, 2);
  });

  test('values out of range are clipped', async () => {
    for (const [value, level] of [
      [7, 255],
      [-1, 0],
      [NaN, 0],
    ]) {
      const source = await tiff(Float32Array.of(value, value, value), rgb, [], withProfile(linear));
      expectColour((await rendered(source)).centre, [level, level, level], 1);
    }
  });

  test('grey', async () => {
    const profile = Buffer.from(
      linear.toString('latin1').replace('RGB XYZ', 'GRAYXYZ').replace('rTRC', 'kTRC'),
      'latin1',
    );
    expectColour(
      (await rendered(await tiff(Float32Array.of(0.216), grey, [], withProfile(profile)))).centre,
      [128, 128, 128],
      2,
    );
  });
});
