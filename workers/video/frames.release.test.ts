// Which frame a picture shows, and what becomes of transparency and of sound that cannot be decoded.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ffmpegFile, fileWith, lacks } from '../../test/support/content-fixtures.js';
import { expectColour, rendered } from '../../test/support/pictures.js';
import { fileOf, runWorker } from '../../test/support/run-worker.js';
import { main } from './index.js';

const transcode = async (path, instructions) => (await runWorker(main, path, [instructions]))[0];

describe.skipIf(lacks('ffmpeg'))('with ffmpeg', () => {
  /** Forty frames of a tenth of a second, with a key frame every 2.5 s. The grey level of frame n is 6n. */
  const numbered = '-f lavfi -i color=s=64x48:r=10:d=4,format=gbrp,geq=r=N*6:g=N*6:b=N*6,format=yuv420p';
  const longGroups = '-g 25 -sc_threshold 0';

  test.each([
    ['a.mp4', `${longGroups} -crf 10`],
    ['a.ts', `${longGroups} -c:v libx264 -crf 10`],
    ['a.mpg', '-g 25 -c:v mpeg2video -q:v 1 -bf 2'],
    ['a.mkv', `${longGroups} -c:v libx264 -crf 10`],
    ['a.webm', '-g 25 -c:v libvpx -b:v 1M'],
    ['a.avi', '-g 25 -c:v mpeg4 -q:v 1'],
  ])('%s shows the last frame that has started', async (name, encoding) => {
    const path = ffmpegFile(name, `${numbered} ${encoding}`);
    const shown = [];
    for (const time of [0, 1.29, 2.5, 3.26, 3.89])
      shown.push(Math.round((await rendered(path, { time })).centre[0] / 6));
    expect(shown).toEqual([0, 12, 25, 32, 38]);
  });

  test('a transport stream is decoded from a key frame, however long before the moment that is', async () => {
    const path = ffmpegFile('a.ts', `${numbered.replace('r=10:d=4', 'r=2:d=20')} ${longGroups} -c:v libx264 -crf 10`);
    for (const [time, level] of [
      [11.2, 132],
      [19.2, 228],
    ])
      expectColour((await rendered(path, { time })).centre, [level], 2);
  });

  test('the last frame stays on screen to the end, also while the sound goes on', async () => {
    const paths = [
      ffmpegFile('a.mp4', `${numbered} -crf 10`),
      ffmpegFile('a.mkv', `${numbered} -f lavfi -i sine=d=9 -c:v libx264 -crf 10`),
    ];
    expectColour((await rendered(paths[0], { time: 4 })).centre, [234, 234, 234], 2);
    expectColour((await rendered(paths[1], { time: 8 })).centre, [234, 234, 234], 2);
  });

  test('a poster skips white frames too, and a video that is all blank still has one', async () => {
    const late = 'color=white:s=64x48:r=10:d=4,drawbox=c=red:t=fill:enable=gte(t\\,2.5)';
    expectColour((await rendered(ffmpegFile('a.mp4', `-f lavfi -i ${late}`))).centre, [255, 0, 0], 8);
    expectColour((await rendered(ffmpegFile('a.mp4', '-f lavfi -i color=black:s=64x48:d=1'))).centre, [0, 0, 0]);
  });

  test.each([
    ['a.mov', '-c:v qtrle'],
    ['a.mov', '-c:v prores_ks -profile:v 4 -pix_fmt yuva444p10le'],
    ['a.webm', '-c:v libvpx-vp9 -pix_fmt yuva420p'],
  ])(
    'the transparency of %s with %s is flattened on white or on the background, which pads too',
    async (name, encoding) => {
      const path = ffmpegFile(name, `-f lavfi -i color=blue@0.5:s=64x32:r=5:d=1,format=rgba ${encoding}`);
      const pictureOf = async (instructions) => rendered(fileOf(await transcode(path, instructions)).path);
      expectColour((await pictureOf({ fmt: 'mp4' })).centre, [128, 128, 255], 6);
      const padded = await pictureOf({ fmt: 'webm', background: 'red', fit: 'contain', width: 64, height: 64 });
      expectColour(
        [padded.centre, padded.at(32, 4)],
        [
          [128, 0, 128],
          [255, 0, 0],
        ],
        6,
      );
    },
  );

  test('a video whose only sound cannot be decoded is made without it, and says so', async () => {
    const path = ffmpegFile('a.mkv', '-f lavfi -i color=red:s=64x48:d=1 -f lavfi -i sine=d=1 -c:a flac');
    const unknown = Buffer.from(readFileSync(path, 'latin1').replace('A_FLAC', 'A_XXXX'), 'latin1');
    expect((await transcode(path, { fmt: 'mp4' })).warnings).toBeUndefined();
    expect((await transcode(fileWith(unknown), { fmt: 'mp4' })).warnings).toMatchObject([{ code: 'SoundDropped' }]);
  });
});
