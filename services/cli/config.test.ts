import { relative } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { fileWith, picture } from '../../test/support/content-fixtures.js';
import { scratch } from '../../test/support/scratch.js';
import { serveSettings } from './config.js';
import { readOptions } from './options.js';

const read = (flags) => readOptions(serveSettings, flags, {});
const profileOf = async (name) =>
  (await sharp(await picture().withIccProfile(name).jpeg().toBuffer()).metadata()).icc ?? Buffer.alloc(0);

test('--cmyk-profile takes a CMYK profile, and says what is wrong with any other file', async () => {
  const cmyk = await profileOf('cmyk');
  const path = fileWith(cmyk);
  expect(read({ cmykProfile: relative('.', path) }).cmykProfile).toBe(path);
  for (const [cmykProfile, problem] of [
    [fileWith(await profileOf('p3')), /^--cmyk-profile: .* is a profile for RGB, not for CMYK/],
    [fileWith(cmyk.subarray(0, 5000)), /is cut off/],
    [fileWith('text'), /is not an ICC profile/],
    [scratch(), /is not an ICC profile/],
    [`${path}.icc`, /cannot be read \(ENOENT\)/],
  ]) {
    expect(() => read({ cmykProfile })).toThrow(problem);
  }
});

test('--font-dir takes only folders', () => {
  const folder = scratch();
  expect(read({ fontDir: [relative('.', folder)] }).fontDir).toEqual([folder]);
  for (const path of [fileWith(''), `${folder}/absent`]) {
    expect(() => read({ fontDir: [folder, path] })).toThrow(`${path} is not a folder`);
  }
});
