import { rm, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { runProgram } from './programs/index.js';
import { GenericError, SourceCorruptError } from '../../shared/protocol/errors.js';
import { explainFailure, inputArguments, probeVideo, type VideoFacts } from './video-probe.js';

export { inputArguments, probeVideo, type VideoFacts } from './video-probe.js';

const toneMapping = [
  'zscale=transfer=linear:npl=100',
  'format=gbrpf32le',
  'zscale=primaries=bt709',
  'tonemap=mobius:desat=0',
  'zscale=transfer=bt709:matrix=bt709:range=limited',
  'format=yuv444p',
];

/** The filters that give whole, standard-range frames of a size. ffmpeg turns them upright before these run. */
export function pictureFilters(video: VideoFacts, size: { width: number; height: number }): string[] {
  return [
    ...(video.interlaced ? ['yadif'] : []),
    ...(video.highDynamicRange ? toneMapping : []),
    `scale=${size.width}:${size.height}:flags=bicubic+accurate_rnd+full_chroma_int` +
      `:in_color_matrix=${video.matrix}:out_color_matrix=bt709:out_range=limited`,
    'setsar=1',
  ];
}

/** Runs ffmpeg on `source`, and turns its failures into the reasons that events carry. Resolves to its log. */
export async function runFfmpeg(source: string, args: string[], signal: AbortSignal): Promise<string> {
  try {
    return (await runProgram('ffmpeg', ['-nostdin', '-y', '-v', 'level+warning', ...args], { signal })).stderr;
  } catch (error) {
    throw explainFailure(error, source);
  }
}

/**
 * Writes the frame at `time` seconds to `out` as an upright PNG with square pixels. With no time it takes a poster
 * frame: a tenth of the way in, and at most 5 s, since many videos open on black.
 */
export async function extractFrame(
  path: string,
  time: number | undefined,
  out: string,
  signal: AbortSignal,
  pixelLimit?: number,
): Promise<void> {
  const video = await probeVideo(path, signal, pixelLimit);
  if (time !== undefined && time > (video.seconds ?? Infinity)) {
    throw new GenericError(`time: ${time} s is past the end of the video, which lasts ${video.seconds ?? 0} s`);
  }
  const moment = time ?? Math.min((video.seconds ?? 0) / 10, 5);
  const filters = [...pictureFilters(video, video), 'format=rgb24|rgba'].join(',');
  const output = ['-map', `0:${video.stream}`, '-vf', filters, '-c:v', 'png', '-compression_level', '1'];
  const input = [...(video.alphaDecoder ? [`-c:${video.stream}`, video.alphaDecoder] : []), ...inputArguments(path)];

  async function writeLastFrame(seek: string[], extent: string[]): Promise<boolean> {
    await rm(out, { force: true });
    const file = ['-f', 'image2', '-update', '1', `file:${resolve(out)}`];
    const log = await runFfmpeg(path, [...seek, ...input, ...extent, ...output, ...file], signal);
    const written = await stat(out).then(Boolean, () => false);
    if (!written && isCutOff(log)) throw new SourceCorruptError(`The video is cut off before ${moment} s`);
    return written;
  }

  if (await writeLastFrame(['-ss', moment.toFixed(6)], ['-frames:v', '1'])) return;
  // No frame starts after that moment, so the last one is still showing. Or the container has no index to seek by.
  const lead = Math.max(0, moment - 1);
  if (await writeLastFrame([], ['-ss', lead.toFixed(6), '-t', (moment - lead + 0.001).toFixed(6)])) return;
  if (await writeLastFrame(['-noaccurate_seek', '-ss', moment.toFixed(6)], ['-vsync', '0', '-frames:v', '1'])) return;
  throw new SourceCorruptError(`The video has no frame that can be decoded at ${moment} s`);
}

/** ffmpeg ends with success when its input stops early, and only logs it. An MPEG stream may rightly stop anywhere. */
export const isCutOff = (log: string): boolean =>
  /partial file|ended prematurely|^\[(?!mpeg).*Packet corrupt/im.test(log);
