import { familyOf } from '../media/formats.js';
import { identifySource } from '../media/identify.js';
import type { Size } from '../media/imaging/geometry.js';
import { inputArguments, isCutOff, probeVideo, runFfmpeg } from '../media/video.js';
import { GenericError, RenditionFormatUnsupportedError, SourceCorruptError } from '../../shared/protocol/errors.js';
import type { AssertApplied, HonouredBy, VideoFormat } from '../../shared/protocol/instruction-table.js';
import {
  changesVideo,
  readInstructions,
  refuseUnhonoured,
  type Instructions,
} from '../../shared/protocol/instructions.js';
import type { WarningCode } from '../../shared/protocol/warnings.js';
import { worker, type Params, type Rendition } from '../sdk/index.js';
import { writeXmp } from '../media/xmp/add-metadata.js';
import { ExifTool } from '../media/xmp/exiftool.js';
import { encodingArguments, type EncodingInstructions } from './encoding.js';
import { planFrame, type FrameInstructions } from './frame.js';

const exiftool = new ExifTool();

/** The longest side that H.264 and VP9 players accept. */
const maxSide = 8192;

/** This does not compile while the table promises videos an instruction that nothing here applies. */
export type VideoInstruction = AssertApplied<
  HonouredBy<VideoFormat>,
  keyof FrameInstructions | keyof EncodingInstructions | 'xmp'
>;

/** `fmt: mp4` and `fmt: webm` */
export const main = worker(async (source, rendition, params) => {
  const instructions = readInstructions(rendition.instructions);
  refuseUnhonoured(instructions);
  const { fmt, xmp } = instructions;
  const format = fmt === 'webm' ? 'webm' : 'mp4';
  const { mime } = await identifySource(source);
  if (familyOf(mime) !== 'video' && mime !== 'image/gif') {
    throw new RenditionFormatUnsupportedError(`A video cannot be made from a source of type ${mime}`);
  }

  const isCopy = xmp !== undefined && mime === 'video/mp4' && !changesVideo({ ...instructions, fmt: format });
  const size = isCopy
    ? await probeVideo(source.path, params.signal)
    : await transcode(source.path, rendition, format, instructions, params);
  if (xmp !== undefined) {
    const files = { source: isCopy ? source.path : rendition.path, output: rendition.path };
    await writeXmp(exiftool, { ...files, xmp: Buffer.from(xmp, 'base64') }, params.signal);
  }
  await rendition.setContentType(`video/${format}`);
  await rendition.finish({ width: size.width, height: size.height });
});

async function transcode(
  source: string,
  { path: output, warn }: Rendition,
  format: VideoFormat,
  instructions: Instructions,
  { signal, limits }: Params,
): Promise<Size> {
  const video = await probeVideo(source, signal, limits.pixels);
  const frame = planFrame(video, instructions);
  const oversized = (['width', 'height'] as const).find((side) => frame.output[side] > maxSide);
  if (oversized) throw new GenericError(`${oversized}: a video's sides are at most ${maxSide} pixels`);
  if (frame.scaled.width * frame.scaled.height > limits.pixels) {
    throw new GenericError(`width and height: the frames would have more than the limit of ${limits.pixels} pixels`);
  }

  if (video.soundTracks.length && !video.soundTracks.some(({ decodes }) => decodes)) {
    warn('SoundDropped' satisfies WarningCode, "The video has no sound, since ffmpeg cannot decode the source's");
  }

  const encoding = encodingArguments(format, video, frame, instructions);
  const args = ['-abort_on', 'empty_output', ...inputArguments(source, video), ...encoding, `file:${output}`];
  if (isCutOff(await runFfmpeg(source, args, signal))) throw new SourceCorruptError('The video is cut off');
  return frame.output;
}
