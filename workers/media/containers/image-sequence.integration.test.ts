import { expect, test } from 'vitest';
import {
  expectColour,
  has,
  madeBy,
  quadrants,
  rendered,
  saved,
  upright,
  warningsOf,
} from '../../../test/support/pictures.js';

test.runIf(has('ffmpeg'))(
  'an animated AVIF gives its still image, with a warning unless a page is chosen',
  async () => {
    const still = await saved(quadrants().png(), 'a.png');
    const encoding = ['-frames:v', '3', '-c:v', 'libaom-av1', '-cpu-used', '8', '-pix_fmt', 'yuv420p'];
    const source = madeBy('ffmpeg', ['-v', 'error', '-loop', '1', '-i', still, ...encoding, 'a.avif'], 'a.avif');
    expectColour((await rendered(source)).corners, upright, 12);
    expect(await warningsOf(source, { fmt: 'webp' })).toEqual(['AnimationDropped']);
    expect(await warningsOf(source, { page: 1 })).toEqual([]);
    expect(await warningsOf(await saved(quadrants().avif({ effort: 0 })))).toEqual([]);
  },
);
