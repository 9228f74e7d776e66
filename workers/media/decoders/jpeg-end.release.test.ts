import { describe, expect, test } from 'vitest';
import { pixelsOf, refusal, rendered, saved, texture, warningsOf } from '../../../test/support/pictures.js';
import { runWorker } from '../../../test/support/run-worker.js';
import { main as metadataWorker } from '../../metadata/index.js';

const xmpOf = async (path: string) => (await runWorker(metadataWorker, path, [{ fmt: 'xmp' }]))[0];
const zeros = (length: number) => Buffer.alloc(length);

const kinds = [{}, { chromaSubsampling: '4:4:4' }, { progressive: true }];

describe.each(kinds)('a JPEG %j without its end marker', async (options) => {
  const whole = await texture(100, 75).jpeg(options).toBuffer();

  test.each([
    ['both bytes', whole.subarray(0, -2)],
    ['the last byte', whole.subarray(0, -1)],
    ['with zeros in its place', Buffer.concat([whole.subarray(0, -2), zeros(500)])],
  ])('(%s) has every pixel, and a warning', async (_, bytes) => {
    const source = await saved(bytes);
    expect((await rendered(source)).data.equals((await pixelsOf(whole)).data)).toBe(true);
    expect(await warningsOf(source)).toEqual(['FileRepaired']);
    expect(await xmpOf(source)).toMatchObject({ ok: true });
  });

  test('fails once it has lost data, even if zeros fill its place', async () => {
    const laterScans = [...whole.toString('latin1').matchAll(/\xff\xda/g)].slice(1).map(({ index }) => index);
    const betweenScans = laterScans.flatMap((at) => [at, whole.lastIndexOf(Buffer.of(0xff, 0xc4), at)]);
    for (const length of [whole.length - 4, whole.length - 100, ...betweenScans]) {
      for (const fill of [0, 3000]) {
        const source = await saved(Buffer.concat([whole.subarray(0, length), zeros(fill)]));
        expect(await refusal(source, { width: 8 })).toMatch(/^SourceCorrupt: The JPEG is cut off/);
        expect(await xmpOf(source)).toMatchObject({ errorReason: 'SourceCorrupt' });
      }
    }
  });
});

test('zeros that a flat background needs are not taken for padding', async () => {
  const endings = [];
  for (let quality = 60; quality < 90; quality++) {
    const photo = texture(16, 16).extend({ bottom: 800, background: 'white' });
    const cut = (await photo.jpeg({ quality }).toBuffer()).subarray(0, -2);
    endings.push(cut.at(-1));
    expect(await refusal(await saved(cut))).toBe('created');
  }
  expect(endings).toContain(0);
});
