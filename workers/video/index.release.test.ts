import { execFileSync } from 'node:child_process';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import sharp from 'sharp';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { extractFrame } from '../media/video-frame.js';
import { serializeXmp } from '../media/xmp/index.js';
import { exiftool, ffmpegFile, fileWith, lacks, picture } from '../../test/support/content-fixtures.js';
import { startServer } from '../../test/support/http-server.js';
import { fileOf, runWorker } from '../../test/support/run-worker.js';
import { hasSamples, sample } from '../../test/support/samples.js';
import { scratch } from '../../test/support/scratch.js';
import { planFrame } from './frame.js';
import { main } from './index.js';

const { signal } = new AbortController();
const run = async (path, instructions) => (await runWorker(main, path, [instructions]))[0];
const failure = (errorReason, message) => ({ errorReason, errorMessage: expect.stringContaining(message) });

const probe = (path) =>
  JSON.parse(execFileSync('ffprobe', ['-v', 'error', '-of', 'json', '-show_streams', '-show_format', path]));

async function frameOf(path, time) {
  const out = join(scratch(), 'frame%d');
  await extractFrame(path, time, out, signal);
  const { data, info } = await sharp(out).raw().toBuffer({ resolveWithObject: true });
  const at = (x, y) => [...data.subarray((y * info.width + x) * info.channels).subarray(0, 3)];
  return { size: [info.width, info.height], at };
}

const near = (...channels) => channels.map((channel) => expect.toSatisfy((value) => Math.abs(value - channel) <= 6));
const [orange, blue, black] = [near(224, 96, 32), near(0, 0, 255), near(0, 0, 0)];

afterEach(() => vi.unstubAllEnvs());

test.each([
  [{}, [1920, 1080], [1920, 1080]],
  [{ width: 319, height: 319 }, [318, 178], [318, 178]],
  [{ width: 3840 }, [1920, 1080], [1920, 1080]],
  [{ width: 3840, enlarge: true, maxHeight: 1440 }, [2560, 1440], [2560, 1440]],
  [{ width: 540, height: 540, fit: 'cover' }, [960, 540], [540, 540]],
  [{ width: 4000, height: 4000, fit: 'cover' }, [1920, 1080], [1080, 1080]],
  [{ width: 960, height: 960, fit: 'contain' }, [960, 540], [960, 960]],
])('1080p with %j is scaled to %j in a frame of %j', (instructions, scaled, output) => {
  const frame = planFrame({ width: 1920, height: 1080 }, instructions);
  expect([Object.values(frame.scaled), Object.values(frame.output)]).toEqual([scaled, output]);
});

describe.skipIf(lacks('ffmpeg'))('with ffmpeg', () => {
  /** Two seconds of orange with sound. The left half turns blue after one. */
  let clip;
  beforeAll(() => {
    const video = 'color=0xe06020:s=160x90:r=10:d=2,drawbox=w=80:h=90:c=blue:t=fill:enable=gte(t\\,1)';
    const tags = ['-metadata', 'copyright=-y "Zoë" $HOME', '-metadata', 'location=+48.8+002.3/'];
    clip = ffmpegFile('clip.mp4', `-f lavfi -i ${video} -f lavfi -i sine=d=2 -ac 6 -movflags +faststart`, ...tags);
  });

  test.each([
    ['mp4', ['h264', 'aac']],
    ['webm', ['vp9', 'opus']],
  ])('%s has the size, sound, colours and rights, and the same bytes each time', async (fmt, codecs) => {
    const file = fileOf(await run(fileWith(readFileSync(clip), 'wrong.txt'), { fmt, width: '80' }));
    expect(file).toMatchObject({ contentType: `video/${fmt}`, width: 80, height: 44 });
    const { streams, format } = probe(file.path);
    expect(streams.map((stream) => stream.codec_name)).toEqual(codecs);
    expect(Number(format.duration)).toBeCloseTo(2, 0);
    expect(format.tags.copyright ?? format.tags.COPYRIGHT).toBe('-y "Zoë" $HOME');
    expect(JSON.stringify(format.tags)).not.toMatch(/location/i);
    const frame = await frameOf(file.path, 1.5);
    expect([frame.size, frame.at(10, 20), frame.at(70, 20)]).toEqual([[80, 44], blue, orange]);
    expect(readFileSync(fileOf(await run(clip, { fmt, width: 80 })).path)).toEqual(readFileSync(file.path));
  });

  test('contain pads with black, and quality sets the size', async () => {
    const padded = await frameOf(
      fileOf(await run(clip, { fmt: 'mp4', width: 80, height: 80, fit: 'contain' })).path,
      0,
    );
    expect([padded.size, padded.at(40, 4), padded.at(40, 40)]).toEqual([[80, 80], black, orange]);
    const busy = ffmpegFile('busy.avi', '-f lavfi -i testsrc2=s=160x90:d=1 -q 1');
    const sizeAt = async (quality) => statSync(fileOf(await run(busy, { fmt: 'mp4', quality })).path).size;
    expect((await sizeAt(20)) * 2).toBeLessThan(await sizeAt(90));
  });

  test.each(['mp4', 'mkv', 'ts'])('a frame of %s is taken at its time, to the very end', async (extension) => {
    const path = ffmpegFile(`a.${extension}`, `-i ${clip} -an -c copy`);
    const colourAt = async (time) => (await frameOf(path, time)).at(10, 10);
    expect([await colourAt(undefined), await colourAt(1.2), await colourAt(1.99)]).toEqual([orange, blue, blue]);
    await expect(frameOf(path, 9)).rejects.toThrow('time: 9 s is past the end');
  });

  test('a turned video with wide pixels comes out upright and square, once', async () => {
    const turned = ffmpegFile('turned.mp4', `-i ${clip} -c copy -aspect 32:9`);
    exiftool('-overwrite_original', '-Rotation=90', turned);
    for (const path of [turned, fileOf(await run(turned, { fmt: 'mp4' })).path]) {
      const frame = await frameOf(path, 1.5);
      expect([frame.size, frame.at(45, 20), frame.at(45, 300)]).toEqual([[90, 320], blue, orange]);
    }
  });

  test('HDR is brought into the standard range', async () => {
    const toHdr = 'zscale=min=470bg:tin=bt709:pin=bt709:m=2020_ncl:t=smpte2084:p=2020:npl=100,format=yuv420p10le';
    const labels = '-colorspace bt2020nc -color_trc smpte2084 -color_primaries bt2020';
    const [red, green, blueLevel] = (
      await frameOf(ffmpegFile('hdr.mkv', `-i ${clip} -an -vf ${toHdr} ${labels} -c:v ffv1`), 0)
    ).at(9, 9);
    expect(red).toBeGreaterThan(190);
    // Tone mapping dims it a little. Without any, it would be a dull brown.
    expect([red > 2 * green, green > 2 * blueLevel, green > 75]).toEqual([true, true, true]);
  });

  test('xmp alone is written into an MP4 without re-encoding', async () => {
    const xmp = Buffer.from(serializeXmp({ 'a:Label': 'é' }, { namespaces: { a: 'urn:a' } })).toString('base64');
    const { path } = fileOf(await run(clip, { fmt: 'mp4', xmp }));
    expect(exiftool('-s3', '-Label', path)).toBe('é\n');
    const digest = (file) => readFileSync(ffmpegFile('md5', `-i ${file} -c copy -f md5`), 'utf8');
    expect(digest(path)).toBe(digest(clip));
  });

  test.skipIf(!hasSamples).each(['video/prores.mov', 'formats/animated.gif'])(
    '%s becomes a playable MP4',
    async (name) => {
      const [stream] = probe(fileOf(await run(sample(name), { fmt: 'mp4', height: 60 })).path).streams;
      expect(stream).toMatchObject({ codec_name: 'h264', pix_fmt: 'yuv420p', height: 60 });
      expect(Number(stream.nb_frames)).toBeGreaterThanOrEqual(25);
    },
  );

  test('a playlist is not followed', async () => {
    const server = await startServer((_, response) => response.end());
    const playlists = {
      'list.m3u8': `#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n${server.url}/a.ts\n#EXT-X-ENDLIST\n`,
      'list.ffconcat': `ffconcat version 1.0\nfile ${basename(clip)}\n`,
    };
    for (const [name, text] of Object.entries(playlists)) {
      const path = join(dirname(clip), name);
      writeFileSync(path, text);
      expect(await run(path, { fmt: 'mp4' })).toMatchObject({ errorReason: 'RenditionFormatUnsupported' });
      await expect(frameOf(path, 0)).rejects.toThrow('not a self-contained video');
    }
    expect(server.requests).toEqual([]);
  });

  test.each(['mp4', 'mov', 'mkv', 'avi', 'flv'])('a cut-off %s is corrupt', async (extension) => {
    const flags = extension === 'mp4' ? ' -movflags +faststart' : '';
    const bytes = readFileSync(ffmpegFile(`a.${extension}`, `-f lavfi -i testsrc2=s=160x90:d=2${flags}`));
    const result = await run(fileWith(bytes.subarray(0, bytes.length * 0.7)), { fmt: 'mp4' });
    expect(result).toMatchObject(failure('SourceCorrupt', 'cut off'));
  });

  test('what cannot be done is named', async () => {
    const crop = { w: 9, h: 9 };
    expect(await run(clip, { fmt: 'webm', crop, rotate: 90, dpi: 72, interlace: true })).toMatchObject(
      failure('GenericError', 'crop, rotate: '),
    );
    expect(await run(clip, { fmt: 'mp4', width: 9000, enlarge: true })).toMatchObject(
      failure('GenericError', 'width: '),
    );
    const photo = fileWith(await picture().png().toBuffer());
    expect(await run(photo, { fmt: 'mp4' })).toMatchObject(failure('RenditionFormatUnsupported', 'image/png'));
    const [limited] = await runWorker(main, clip, [{ fmt: 'mp4' }], { limits: { pixels: 1000 } });
    expect(limited).toMatchObject(failure('SourceUnsupported', 'limit is 1000 pixels'));
    vi.stubEnv('PATH', scratch());
    expect(await run(clip, { fmt: 'mp4' })).toMatchObject(failure('SourceUnsupported', 'install ffmpeg'));
  });
});
