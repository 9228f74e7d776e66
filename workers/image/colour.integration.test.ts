import { readFileSync } from 'node:fs';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { isSrgbProfile } from '../media/imaging/icc.js';
import { withProfile } from '../media/containers/jpeg-stamp.js';
import { adobeRgbProfile } from '../media/imaging/matrix-profile.js';
import { writePixelFile } from '../media/imaging/pixel-file.js';
import { keepingSpace } from '../media/imaging/pixels.js';
import {
  expectColour,
  flat,
  has,
  madeBy,
  pixelsOf,
  psnr,
  quadrants,
  red,
  rendered,
  saved,
  setTags,
} from '../../test/support/pictures.js';
import { hasSamples, sample } from '../../test/support/samples.js';
import { scratch } from '../../test/support/scratch.js';

// One colour in three spaces, by the published conversion matrices.
const inSrgb = [60, 180, 90];
const inP3 = [97, 177, 99];
const inAdobeRgb = [112, 179, 96];

const profileOf = async (path) => (await sharp(path).metadata()).icc;
const adobeJpeg = async (colour) =>
  saved(withProfile(await flat(colour).jpeg({ quality: 100 }).toBuffer(), adobeRgbProfile()));

describe('sources come out in sRGB', () => {
  test.each(['png', 'jpeg', 'tiff', 'webp', 'avif'])('P3 %s', async (format) => {
    const source = await saved(flat(inSrgb).withIccProfile('p3').toFormat(format, { quality: 100 }));
    expectColour((await pixelsOf(source)).centre, inP3);
    const output = await rendered(source, { width: 16 });
    expectColour(output.centre, inSrgb);
    expect(await profileOf(output.path)).toBeUndefined();
  });

  test('Adobe RGB with a profile', async () => {
    expectColour((await rendered(await adobeJpeg(inAdobeRgb))).centre, inSrgb);
  });

  test.runIf(has('exiftool'))('Adobe RGB that only EXIF declares', async () => {
    const source = setTags(
      await saved(flat(inAdobeRgb).jpeg({ quality: 100 }), 'a.jpg'),
      '-ColorSpace#=65535',
      '-InteropIndex#=R03',
    );
    expectColour((await rendered(source)).centre, inSrgb);
  });

  test.each([
    ['without a profile', (image) => image],
    ['with P3', (image) => image.withIccProfile('p3')],
  ])('16 bits %s', async (_name, tag) => {
    const source = await saved(tag(flat(inSrgb).toColourspace('rgb16')).png());
    expect((await sharp(source).metadata()).depth).toBe('ushort');
    const expected = (await profileOf(source)) ? (await pixelsOf(source, { ignoreIcc: false })).centre : inSrgb;
    expectColour((await rendered(source, { fmt: 'jpg', width: 16 })).centre, expected.slice(0, 3));
    const asP3 = await rendered(source, { colorSpace: 'p3' });
    expectColour((await pixelsOf(asP3.path, { ignoreIcc: false })).centre, expected.slice(0, 3));
  });

  test.each(['jpeg', 'tiff'])('CMYK %s with and without a profile has the colours of printed inks', async (format) => {
    const inks = await quadrants(120, 80, [
      [255, 0, 0, 0],
      [0, 255, 0, 0],
      [0, 0, 255, 0],
      [0, 0, 0, 128],
    ])
      .raw()
      .toBuffer();
    // As a SWOP press prints them. Merely inverting the inks would give 0, 255, 255 and 255, 0, 255.
    const printed = [
      [0, 174, 239],
      [236, 0, 140],
      [255, 242, 0],
      [147, 149, 152],
    ];
    const { icc } = await sharp(await flat(red).withIccProfile('cmyk').jpeg().toBuffer()).metadata();
    for (const profile of [icc, undefined]) {
      const file = await writePixelFile(
        scratch(),
        { kind: 'cmyk', width: 120, height: 80, channels: 4, profile },
        (write) => write(0, inks),
      );
      const source = await saved(
        keepingSpace(sharp(file), 'cmyk').toFormat(format, { quality: 100, compression: 'lzw' }),
      );
      expect(await sharp(source).metadata()).toMatchObject({ space: 'cmyk', hasProfile: Boolean(profile) });
      expectColour((await rendered(source)).corners, printed, 25);
    }
  });

  test.each(['b-w', 'grey16'])('%s stays grey unless it is painted on', async (space) => {
    const source = await saved(flat([100, 100, 100]).toColourspace(space).png());
    const output = await rendered(source, { width: 20 });
    expect((await sharp(output.path).metadata()).channels).toBe(1);
    expectColour(output.centre, [100, 100, 100], 1);
    const padded = await rendered(source, { width: 200, height: 64, fit: 'contain', background: 'red' });
    expectColour(
      [padded.at(1, 1), padded.centre],
      [
        [255, 0, 0],
        [100, 100, 100],
      ],
      1,
    );
  });

  test.runIf(has('heif-enc')).each([[[]], [['--avif']]])(
    'HEIF %j with P3 as a profile, or as colour codes',
    async (flags) => {
      const photo = await saved(flat(inSrgb).withIccProfile('p3').jpeg({ quality: 100 }), 'a.jpg');
      const source = madeBy('heif-enc', [...flags, '-q', '90', '-o', 'a', photo], 'a');
      expectColour((await rendered(source)).centre, inSrgb, 6);
      const coded = readFileSync(source);
      coded.write('colrnclx\0\x0c\0\x0d\0\x06\x80', coded.indexOf('colrprof'), 'latin1');
      expectColour((await rendered(await saved(coded))).centre, inSrgb, 6);
    },
  );

  test
    .runIf(hasSamples && has('vips'))
    .each(['colour/cmyk-with-profile.jpg', 'colour/p3-bars.jpg', 'colour/swapped-primaries.jpg'])(
    "%s matches the system's colour management",
    async (name) => {
      const reference = madeBy(
        'vips',
        ['icc_transform', sample(name), 'a.png', 'srgb', '--embedded', '--intent=perceptual'],
        'a.png',
      );
      expect(psnr((await rendered(sample(name))).data, (await pixelsOf(reference)).data)).toBeGreaterThan(40);
    },
  );

  test.runIf(hasSamples)('only a profile with the numbers of sRGB is skipped', async () => {
    const srgb = await profileOf(await flat(red).withIccProfile('srgb').png().toBuffer());
    const others = [await profileOf(sample('colour/swapped-primaries.jpg')), adobeRgbProfile(), srgb.subarray(0, 140)];
    expect([srgb, ...others].map(isSrgbProfile)).toEqual([true, false, false, false]);
  });
});

describe('colorSpace', () => {
  test.each(['jpg', 'png', 'tiff', 'webp', 'avif'])('p3 converts a %s and says so', async (fmt) => {
    const output = await rendered(await saved(flat(inSrgb).png()), { fmt, colorSpace: 'P3', quality: 95 });
    expectColour(output.centre, inP3);
    expectColour((await pixelsOf(output.path, { ignoreIcc: false })).centre, inSrgb);
  });

  test('p3 keeps a colour that sRGB cannot hold', async () => {
    // sRGB's greenest is 117, 251, 76 in P3.
    const { centre } = await rendered(await adobeJpeg([0, 255, 0]), { colorSpace: 'p3' });
    expect(centre[0]).toBeLessThan(20);
  });

  test.each([
    ['keep', inAdobeRgb],
    ['p3', inP3],
  ])('%s carries its profile, and a background is converted to it', async (colorSpace, stored) => {
    const padding = { width: 200, height: 32, fit: 'contain', background: '#3cb45a' };
    const output = await rendered(await adobeJpeg(inAdobeRgb), { colorSpace, ...padding });
    expectColour([output.centre, output.at(1, 1)], [stored, stored]);
    expectColour((await pixelsOf(output.path, { ignoreIcc: false })).centre, inSrgb);
  });

  test('keep leaves CMYK as it is where the format can hold it, and gives the same colours where not', async () => {
    const source = await saved(quadrants().withIccProfile('cmyk').jpeg({ quality: 100 }));
    const { corners } = await rendered(source);
    for (const [fmt, space] of [
      ['jpg', 'cmyk'],
      ['tiff', 'cmyk'],
      ['png', 'srgb'],
      ['gif', 'srgb'],
    ]) {
      for (const rotate of [0, 360 + 180]) {
        const output = await rendered(source, { fmt, colorSpace: 'keep', width: 60, rotate });
        expect(await sharp(output.path).metadata()).toMatchObject({ space, hasProfile: space === 'cmyk' });
        expectColour(
          (await pixelsOf(output.path, { ignoreIcc: false })).corners,
          rotate ? corners.toReversed() : corners,
          8,
        );
      }
    }
  });
});
