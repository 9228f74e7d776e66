import { expect, test } from 'vitest';
import { runToEnd } from '../../../shared/steps.js';
import { appliesTo, patternWarnings, profileSchema } from './profiles.js';

const formats = { rawTypes: new Map([['cr2', 'image/x-canon-cr2']]), familyOf: () => 'other' };
const types = {
  jpg: 'image/jpeg',
  png: 'image/png',
  tif: 'image/tiff',
  svg: 'image/svg+xml',
  psd: 'image/vnd.adobe.photoshop',
  cr2: 'image/x-canon-cr2',
  mov: 'video/quicktime',
  mp4: 'video/mp4',
  mp3: 'audio/mpeg',
  pdf: 'application/pdf',
  eps: 'application/postscript',
};

function read(includeMimeTypes) {
  const profile = profileSchema.parse({ renditions: [{ name: 'a.png', includeMimeTypes }] });
  const matched = Object.keys(types).filter((name) => appliesTo(profile.renditions[0], types[name]));
  return [matched.join(' '), runToEnd(patternWarnings(profile, formats))];
}

test.each([
  ['image/jpg', 'jpg'],
  ['*.JPG', 'jpg'],
  ['jpeg', 'jpg'],
  ['.tif .cr2', 'tif cr2'],
  ['image/jpeg; image/png', 'jpg png'],
  ['“image/jpeg”\n"image/ png"', 'jpg png'],
  ['image/(jpg|png)', 'jpg png'],
  ['jpg | png', 'jpg png'],
  ['*.{jpg,png}', 'jpg png'],
  ['.*\\.pdf', 'pdf'],
  [['image/svg', 'image/psd', 'video/mov', 'audio/mp3'], 'svg psd mov mp3'],
  ['videos', 'mov mp4'],
  ['*.mp4', 'mp4'],
  ['video/*', 'mov mp4'],
  ['image/svg+xml', 'svg'],
  ['image/[a-z; ]{3,4}', 'jpg png tif'],
  ['application/p.f', 'pdf'],
])('%j applies to %s, with no warning', (patterns, matched) => {
  expect(read(patterns)).toEqual([matched, []]);
});

test.each(['img/png', 'image/jepg', 'photos', '!image/png', 'image\\/jpe$g'])('%s gets a warning', (pattern) => {
  const warning = expect.stringContaining(`renditions[0].includeMimeTypes: no known type matches ${pattern}.`);
  expect(read(`application/pdf, ${pattern}`)).toEqual(['pdf', [warning]]);
});
