import { deinterlacing, pictureFilters, type VideoFacts } from '../media/video.js';
import { type Colour, onWhite } from '../../shared/protocol/colour.js';
import type { VideoFormat } from '../../shared/protocol/instruction-table.js';
import type { Instructions } from '../../shared/protocol/instructions.js';
import type { Frame } from './frame.js';

export type EncodingInstructions = Pick<Instructions, 'quality' | 'keepMetadata' | 'fit' | 'background'>;

const defaultQuality = 75;

const words = (text: string): string[] => text.split(' ');

/** Quality 75 is each encoder's usual setting: a rate factor of 23 for H.264, and 32 for VP9. */
const codecs: Record<VideoFormat, (quality: number) => string[]> = {
  mp4: (quality) => [
    ...words(`-c:v libx264 -preset veryfast -crf ${Math.round(50 - quality * 0.36)}`),
    ...words('-c:a aac -b:a 128k -movflags +faststart -f mp4'),
  ],
  webm: (quality) => [
    ...words(`-c:v libvpx-vp9 -deadline good -cpu-used 5 -row-mt 1 -b:v 0 -crf ${Math.round(63 - quality * 0.41)}`),
    ...words('-c:a libopus -b:a 96k -f webm'),
  ],
};

/** An encoder's bytes depend on its thread count, so that is fixed; the flags leave out versions and random ids. */
const repeatable = words('-threads 4 -fflags +bitexact -flags:v +bitexact -flags:a +bitexact');
const colourLabels = words('-colorspace bt709 -color_primaries bt709 -color_trc bt709 -color_range tv');

/** ffmpeg's arguments between the input and the output: the picture, the first sound track that decodes, and nothing else. */
export function encodingArguments(
  format: VideoFormat,
  video: VideoFacts,
  frame: Frame,
  instructions: EncodingInstructions,
): string[] {
  const { quality = defaultQuality, keepMetadata = 'rights', background } = instructions;
  const filters = [
    ...deinterlacing(video),
    ...pictureFilters(video, frame.scaled, onWhite(background)),
    'format=yuv420p',
    ...cropOrPad(frame, instructions),
  ];
  const sound = video.soundTracks.find(({ decodes }) => decodes);
  const rights = keepMetadata === 'rights' ? Object.entries(video.rights) : [];
  return [
    ...['-map', `0:${video.stream}`, '-vf', filters.join(','), '-vsync', 'vfr', ...colourLabels],
    ...(sound
      ? words(`-map 0:${sound.stream} -af aformat=channel_layouts=mono|stereo -max_muxing_queue_size 4096`)
      : []),
    ...words(keepMetadata === 'all' ? '-map_metadata 0' : '-map_metadata -1 -map_chapters -1'),
    ...rights.flatMap(([name, value]) => ['-metadata', `${name}=${value}`]),
    ...repeatable,
    ...codecs[format](quality),
  ];
}

function cropOrPad({ scaled, output }: Frame, { fit, background }: EncodingInstructions): string[] {
  if (scaled.width === output.width && scaled.height === output.height) return [];
  const size = `${output.width}:${output.height}`;
  if (fit === 'cover') return [`crop=${size}`];
  const pad = (colour: string) => `pad=${size}:(ow-iw)/2:(oh-ih)/2:${colour}`;
  if (!background?.alpha) return [pad('black')];
  // On YUV frames, `pad` converts its colour by BT.601, which these frames do not have.
  const toRgb = ['scale=in_color_matrix=bt709:in_range=limited', 'format=gbrp'];
  return [
    ...toRgb,
    pad(hexOf(onWhite(background))),
    'scale=out_color_matrix=bt709:out_range=limited',
    'format=yuv420p',
  ];
}

const hexOf = ({ r, g, b }: Colour): string => `0x${Buffer.from([r, g, b]).toString('hex')}`;
