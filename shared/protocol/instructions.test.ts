import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { z } from 'zod';
import {
  alwaysChangesImage,
  builtInWorkerOf,
  changesVideo,
  formatOf,
  instructionFields,
  instructionsSchema,
  readInstructions,
  refuseUnhonoured,
} from './instructions.js';
import { describeIssues } from './values.js';

test('reads values as people type them', () => {
  const parsed = instructionsSchema.parse({
    fmt: ' JPEG',
    wid: '200',
    hei: 100,
    qlt: '80',
    enlarge: 'True',
    fit: 'COVER',
    gravity: 'Centre',
    rotate: -90,
    pdfbgcolor: '128',
    dpi: { xdpi: '96', ydpi: 72 },
    convertToDpi: '300',
    time: '01:02:03.5',
    keepMetadata: false,
    colorSpace: 'sRGB',
    watermark: { text: 'Draft', color: '#f008' },
  });
  expect(parsed).toEqual({
    fmt: 'jpg',
    width: 200,
    height: 100,
    quality: 80,
    enlarge: true,
    fit: 'cover',
    gravity: 'center',
    rotate: 270,
    pdfbgcolor: { r: 128, g: 128, b: 128, alpha: 1 },
    background: { r: 128, g: 128, b: 128, alpha: 1 },
    dpi: { x: 96, y: 72 },
    convertToDpi: { x: 300, y: 300 },
    time: 3723.5,
    keepMetadata: 'none',
    colorSpace: 'srgb',
    watermark: { text: 'Draft', color: { r: 255, g: 0, b: 0, alpha: 0x88 / 255 } },
  });
});

test('null counts as absent', () => {
  const nulls = Object.fromEntries(Object.keys(instructionFields).map((name) => [name, null]));
  expect(instructionsSchema.parse(nulls)).toEqual({});
});

test.each([
  [{ width: 0 }, 'width'],
  [{ hei: 'tall' }, 'hei'],
  [{ quality: 101 }, 'quality'],
  [{ rotate: 45 }, 'rotate'],
  [{ fit: 'constructor' }, 'fit'],
  [{ background: 'constructor' }, 'background'],
  [{ crop: { w: 10 } }, 'crop.h'],
  [{ gravity: { x: 2, y: 0 } }, 'gravity.x'],
  [{ dpi: { xdpi: 72 } }, 'dpi.ydpi'],
  [{ watermark: { scale: 0.5 } }, 'watermark'],
  [{ watermark: { image: 'file:///mark.png' } }, 'watermark.image'],
  [{ xmp: '<x:xmpmeta/>' }, 'xmp'],
  [{ files: [{ path: 'a' }] }, 'files[0].url'],
])('names the field at fault in %j', (sent, field) => {
  expect(describeIssues(instructionsSchema.safeParse(sent).error).split(': ')[0]).toBe(field);
});

test.each([
  [{ fmt: 'TIF' }, 'tiff', 'image'],
  [{ fmt: 'txt', type: 'image/png' }, 'text', 'text'],
  [{ type: 'image/jpeg' }, 'jpg', 'image'],
  [{ type: 'text/plain; charset=utf-8' }, 'text', 'text'],
  [{ fmt: 'pdf' }, 'pdf', undefined],
  [{ fmt: 'pdf', xmp: 'AAAA' }, 'pdf', 'image'],
  [{ name: 'a.png' }, undefined, undefined],
])('routes %j', (rendition, format, worker) => {
  expect([formatOf(rendition), builtInWorkerOf(rendition)]).toEqual([format, worker]);
});

test('converts to JSON Schema, with every field described and optional', () => {
  const { properties, required } = z.toJSONSchema(instructionsSchema, { io: 'input' });
  expect(required).toBeUndefined();
  expect(Object.keys(properties).filter((name) => properties[name].description)).toEqual(
    Object.keys(instructionFields),
  );
});

test('docs/instructions.md lists every instruction, and no other', () => {
  const manual = readFileSync(new URL('../../docs/instructions.md', import.meta.url), 'utf8');
  const firstCells = manual.split('\n## ')[0].match(/^\|[^|]+/gm);
  const listed = firstCells.join().match(/(?<=`)\w+(?=`)/g);
  expect(listed.toSorted()).toEqual(Object.keys(instructionFields).toSorted());
});

test.each([
  [{ fmt: 'png', quality: 50, jpegSize: 900, rotate: 360, colorSpace: 'keep', keepMetadata: 'all' }, false],
  [{ fmt: 'jpg', width: 10, fit: 'cover', xmp: 'AAAA' }, false],
  [{ fmt: 'png', compressionLevel: 0 }, true],
  [{ fmt: 'jpg', interlace: false }, true],
  [{ fmt: 'pdf', dpi: 300 }, true],
  [{ fmt: 'jpg', colorSpace: 'srgb' }, true],
])('whether %j always changes an image is %s', (sent, expected) => {
  expect(alwaysChangesImage(readInstructions(sent))).toBe(expected);
});

test('a video is encoded again only for an instruction that it honours', () => {
  expect(changesVideo(readInstructions({ fmt: 'mp4', xmp: 'AAAA', fit: 'cover', dpi: 72 }))).toBe(false);
  expect(changesVideo(readInstructions({ fmt: 'mp4', keepMetadata: 'all' }))).toBe(true);
});

test('a video refuses only what it would be wrong without', () => {
  const refusal = (sent) => () => refuseUnhonoured(readInstructions(sent));
  const harmless = { rotate: 0, time: 0, page: 2, convertToDpi: 9, gravity: 'north', background: 'red', xmp: 'AAAA' };
  expect(refusal({ fmt: 'mp4', ...harmless, colorSpace: 'srgb' })).not.toThrow();
  expect(refusal({ fmt: 'mp4', fit: 'contain', gravity: 'centre', background: 'black' })).not.toThrow();
  expect(refusal({ fmt: 'webm', ...harmless, fit: 'contain', time: 1, colorSpace: 'keep' })).toThrow(
    'time, gravity, colorSpace, xmp: not available for fmt webm',
  );
});
