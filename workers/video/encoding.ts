import { pictureFilters, type VideoFacts } from '../media/video.js';
import type { VideoFormat } from '../../shared/protocol/instruction-table.js';
import type { Instructions } from '../../shared/protocol/instructions.js';
import type { Frame } from './frame.js';

export type EncodingInstructions = Pick<Instructions, 'quality' | 'keepMetadata' | 'fit'>;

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

/** ffmpeg's arguments between the input and the output: the picture, the first sound track, and nothing else. */
export function encodingArguments(
  format: VideoFormat,
  video: VideoFacts,
  frame: Frame,
  instructions: EncodingInstructions,
): string[] {
  const { quality = defaultQuality, keepMetadata = 'rights' } = instructions;
  const filters = [...pictureFilters(video, frame.scaled), 'format=yuv420p', ...cropOrPad(frame, instructions)];
  const rights = keepMetadata === 'rights' ? Object.entries(video.rights) : [];
  return [
    ...['-map', `0:${video.stream}`, '-vf', filters.join(','), '-vsync', 'vfr', ...colourLabels],
    ...words('-map 0:a:0? -af aformat=channel_layouts=mono|stereo -max_muxing_queue_size 4096'),
    ...words(keepMetadata === 'all' ? '-map_metadata 0' : '-map_metadata -1 -map_chapters -1'),
    ...rights.flatMap(([name, value]) => ['-metadata', `${name}=${value}`]),
    ...repeatable,
    ...codecs[format](quality),
  ];
}

function cropOrPad({ scaled, output }: Frame, { fit }: EncodingInstructions): string[] {
  if (scaled.width === output.width && scaled.height === output.height) return [];
  const size = `${output.width}:${output.height}`;
  return [fit === 'cover' ? `crop=${size}` : `pad=${size}:(ow-iw)/2:(oh-ih)/2:black`];
}
