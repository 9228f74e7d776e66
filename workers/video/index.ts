import { familyOf } from '../media/families.js';
import { readInstructions } from '../../shared/protocol/read-instructions.js';
import { identifySource } from '../media/identify.js';
import { inputArguments, isCutOff, probeVideo, runFfmpeg } from '../media/video.js';
import { GenericError, RenditionFormatUnsupportedError, SourceCorruptError } from '../../shared/protocol/errors.js';
import type { Instructions } from '../../shared/protocol/instructions.js';
import { worker, type Params } from '../sdk/index.js';
import { writeXmp } from '../media/xmp/add-metadata.js';
import { ExifTool } from '../media/xmp/exiftool.js';
import { encodingArguments, type VideoFormat } from './encoding.js';
import { planFrame, type Size } from './frame.js';
import { refuseUnavailable } from './refusals.js';

const exiftool = new ExifTool();

/** The most that H.264 and VP9 players take. */
const longestSide = 8192;

const reencoding = ['width', 'height', 'maxWidth', 'maxHeight', 'quality', 'keepMetadata'] as const;

/** `fmt: mp4` and `fmt: webm` */
export const main = worker(async (source, rendition, params) => {
  const instructions = readInstructions(rendition.instructions);
  refuseUnavailable(instructions);
  const { fmt, xmp } = instructions;
  const format = fmt === 'webm' ? 'webm' : 'mp4';
  const { mime } = await identifySource(source);
  if (familyOf(mime) !== 'video' && mime !== 'image/gif') {
    throw new RenditionFormatUnsupportedError(`A video cannot be made from a source of type ${mime}`);
  }

  const asksForNothingElse = reencoding.every((name) => instructions[name] === undefined);
  const copies = xmp !== undefined && mime === 'video/mp4' && asksForNothingElse;
  const size = copies
    ? await probeVideo(source.path, params.signal)
    : await transcode(source.path, rendition.path, format, instructions, params);
  if (xmp !== undefined) {
    const files = { source: copies ? source.path : rendition.path, output: rendition.path };
    await writeXmp(exiftool, { ...files, xmp: Buffer.from(xmp, 'base64') }, params.signal);
  }
  await rendition.setContentType(`video/${format}`);
  await rendition.finish({ width: size.width, height: size.height });
});

async function transcode(
  source: string,
  output: string,
  format: VideoFormat,
  instructions: Instructions,
  { signal, limits }: Params,
): Promise<Size> {
  const video = await probeVideo(source, signal, limits.pixels);
  const frame = planFrame(video, instructions);
  const oversized = (['width', 'height'] as const).find((side) => frame.output[side] > longestSide);
  if (oversized) throw new GenericError(`${oversized}: a video's sides are at most ${longestSide} pixels`);
  if (frame.scaled.width * frame.scaled.height > limits.pixels) {
    throw new GenericError(`width and height: the frames would have more than the limit of ${limits.pixels} pixels`);
  }

  const encoding = encodingArguments(format, video, frame, instructions);
  const args = ['-abort_on', 'empty_output', ...inputArguments(source), ...encoding, `file:${output}`];
  if (isCutOff(await runFfmpeg(source, args, signal))) throw new SourceCorruptError('The video is cut off');
  return frame.output;
}
