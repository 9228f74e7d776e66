import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { describeCapabilities } from './capabilities.js';
import { familyOf, findFormat, formats } from './formats.js';
import { programs } from './programs/index.js';

const manual = readFileSync(new URL('../../docs/formats.md', import.meta.url), 'utf8');
const documented = manual
  .split('\n## ')[1]
  .split('\n')
  .filter((line) => line.startsWith('|'))
  .slice(2)
  .map((line) => line.split('|').map((cell) => cell.trim()))
  .map(([, source, images, text, xmp, needs]) => ({ source, images, text, xmp, needs }));
const rowFor = ({ name }) => documented.find(({ source }) => new RegExp(`\\b${name}\\b`).test(source));

test.each(formats)('docs/formats.md says what $name gives and needs', (format) => {
  const row = rowFor(format);
  expect(row).toMatchObject({ images: format.decoder ? 'yes' : '', text: format.textReader ? 'yes' : '', xmp: 'yes' });
  // The manual mentions Perl once for all formats, and ffprobe comes with ffmpeg.
  const needed = (format.needs ?? []).filter((name) => name !== 'perl' && name !== 'ffprobe');
  expect(Object.keys(programs).filter((name) => row.needs.includes(programs[name].title))).toEqual(needed);
});

test('docs/formats.md lists no other format', () => {
  expect(new Set(formats.map(rowFor))).toEqual(new Set(documented));
});

test('each type belongs to one row, and each signature to a type', () => {
  for (const format of formats) {
    for (const mime of Object.values(format.types)) expect(findFormat(mime)).toBe(format);
    expect(Object.keys(format.types)).toEqual(expect.arrayContaining(Object.keys(format.signatures ?? {})));
  }
});

test.each([
  ['image/jxl', 'image'],
  ['video/3gpp', 'video'],
  ['application/vnd.ms-excel.sheet.macroenabled.12', 'office'],
  ['application/json', 'text'],
  ['application/zip', 'other'],
])('the unlisted type %s is in the family %s', (mime, family) => {
  expect(familyOf(mime)).toBe(family);
});

test('neighbouring formats with the same outputs and needs are reported together', () => {
  expect(describeCapabilities().formats.slice(0, 2)).toMatchObject([
    { name: 'JPEG', extensions: ['jpg'] },
    { name: 'PNG, GIF, TIFF, WebP, AVIF', extensions: ['png', 'gif', 'tif', 'webp', 'avif'] },
  ]);
});
