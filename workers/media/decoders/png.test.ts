import { deflateSync } from 'node:zlib';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { be, bytes, tiffOf } from '../../../scripts/fuzz/binary-fixtures.js';
import { withChunks } from '../../../scripts/fuzz/picture-fixtures.js';
import { blue, expectColour, flat, green, quadrants, red, rendered, saved } from '../../../test/support/pictures.js';
import { upright, warningsOf, yellow } from '../../../test/support/pictures.js';
import { adobeRgbProfile } from '../imaging/matrix-profile.js';

describe('colour chunks', () => {
  // One colour in four spaces, by the published conversions.
  const inSrgb = [60, 180, 90];
  const inP3 = [97, 177, 99];
  const inAdobeRgb = [112, 179, 96];
  const inLinearLight = [12, 116, 26];

  const linear = { gAMA: be(4, 100_000) };
  const gamma22 = { gAMA: be(4, 45_455) };
  const adobePrimaries = { cHRM: be(4, 31270, 32900, 64000, 33000, 21000, 71000, 15000, 6000) };
  const srgbPrimaries = { cHRM: be(4, 31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000) };
  const adobeProfile = { iCCP: bytes('a\0\0', deflateSync(adobeRgbProfile())) };
  const codes = (...values: number[]) => ({ cICP: bytes(values) });

  test.each([
    ['gAMA', linear, inLinearLight],
    ['gAMA with cHRM', { ...gamma22, ...adobePrimaries }, inAdobeRgb],
    ['cICP', codes(12, 13, 0, 1), inP3],
    ['cICP with a linear curve', codes(1, 8, 0, 1), inLinearLight],
    ['cICP before a profile', { ...adobeProfile, ...codes(12, 13, 0, 1) }, inP3],
    ['cICP for sRGB before a profile', { ...adobeProfile, ...codes(1, 13, 0, 1) }, inSrgb],
    ['a profile before unknown codes', { ...adobeProfile, ...codes(2, 2, 0, 1) }, inAdobeRgb],
    ['a profile before gAMA', { ...adobeProfile, ...linear }, inAdobeRgb],
    ['sRGB before gAMA', { sRGB: bytes([0]), ...linear }, inSrgb],
    ['cHRM alone', adobePrimaries, inSrgb],
    ['a gamma of zero', { gAMA: be(4, 0) }, inSrgb],
    ['primaries of zero', { ...linear, cHRM: Buffer.alloc(32) }, inSrgb],
  ])('%s', async (_, chunks, stored) => {
    const source = await saved(withChunks(await flat(stored).png().toBuffer(), chunks));
    expectColour([(await rendered(source)).centre, (await rendered(source, { width: 8 })).centre], [inSrgb, inSrgb], 3);
  });

  test.each([
    ['a palette', (image) => image.png({ palette: true })],
    ['16 bits', (image) => image.toColourspace('rgb16').png()],
    ['grey', (image) => image.toColourspace('b-w').png()],
    ['16-bit grey', (image) => image.toColourspace('grey16').png()],
  ])('gAMA applies to %s, and not to its alpha', async (name, encode) => {
    const source = await saved(withChunks(await encode(flat([55, 55, 55, 100])).toBuffer(), linear));
    const output = await rendered(source);
    expectColour(output.centre, [128, 128, 128, 100], 2);
    expect((await sharp(output.path).metadata()).channels).toBe(name.includes('grey') ? 2 : 4);
  });

  test('the usual label for sRGB changes no pixel, and nor does a chunk after the pixels', async () => {
    const png = await flat([10, 20, 30]).png().toBuffer();
    for (const file of [withChunks(png, { ...gamma22, ...srgbPrimaries }), withChunks(png, linear, { isLate: true })]) {
      expect((await rendered(await saved(file))).centre).toEqual([10, 20, 30, 255]);
    }
  });
});

describe('EXIF after the pixels', () => {
  const exif = tiffOf(
    [
      [0x112, [6]],
      [0x13b, 'Ann Author'],
    ],
    'MM',
    false,
  );
  const asText = `\nexif\n${exif.length}\n${exif.toString('hex').replace(/.{72}/g, '$&\n')}\n`;

  test.each([
    ['eXIf', exif],
    ['zTXt', bytes('Raw profile type exif\0\0', deflateSync(asText))],
  ])('in %s turns the picture, keeps its profile, and names its creator', async (type, data) => {
    const png = await quadrants(120, 60, [green, yellow, red, blue]).withIccProfile('p3').png().toBuffer();
    const source = await saved(withChunks(png, { [type]: data }, { isLate: true }));
    const output = await rendered(source);
    expectColour([output.size, ...output.corners], [[60, 120], ...upright]);
    expect(String((await sharp(output.path).metadata()).xmp)).toContain('Ann Author');
    expectColour((await rendered(source, { crop: { x: 35, w: 20, h: 50 } })).corners, Array(4).fill(green));
    expect(await warningsOf(source)).toEqual([]);
  });
});
