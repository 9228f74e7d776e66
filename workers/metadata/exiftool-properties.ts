import type { Family } from '../media/formats.js';
import { xmpCoordinate } from '../media/xmp/exif.js';
import type { Tags } from '../media/xmp/exiftool.js';
import { fieldsFrom, type XmpFields } from '../media/xmp/model.js';
import { describedProperties } from './file-metadata.js';

/** Converts a format's own fields to XMP: a PDF's Info, ID3 frames, QuickTime atoms, PNG text. */
export function propertiesFromTags(tags: Tags, family: Family): XmpFields {
  // In PDF and PostScript, the "creator" is the program.
  const tool = tags.text('PDF:Creator', 'PostScript:Creator', 'Software', 'Encoder');
  // QuickTime's own dates are in UTC, and do not say so.
  const utc = (name: string) => tags.text(name)?.concat('Z');
  const common = describedProperties({
    title: tags.text('Title', 'AIFF:Name'),
    summary: tags.text('Description', 'PDF:Subject', 'RTF:Subject', 'PostScript:Subject'),
    authors: tags.texts('Author', 'Artist', 'PostScript:For').slice(0, 1),
    keywords: tags.texts('PDF:Keywords', 'RTF:Keywords', 'PostScript:Keywords', 'Keys:Keywords'),
    rights: tags.text('Copyright'),
    tool,
    created: tags.text('CreationDate') ?? utc('QuickTime:CreateDate') ?? tags.text('CreateDate', 'DateTimeOriginal'),
    modified: utc('QuickTime:ModifyDate') ?? tags.text('ModifyDate'),
  });
  return fieldsFrom([
    ...common,
    ['pdf:Producer', tags.text('PDF:Producer')],
    ['pdf:Keywords', tags.texts('PDF:Keywords').join(', ')],
    ['pdf:PDFVersion', tags.text('PDF:PDFVersion')],
    ['dam:Producer', tags.text('PDF:Producer')],
    ...(family === 'video' || family === 'audio' ? audioVideoProperties(tags) : []),
  ]);
}

const channelTypes: Record<number, string> = { 1: 'Mono', 2: 'Stereo', 6: '5.1', 8: '7.1' };

function audioVideoProperties(tags: Tags): XmpFields {
  const seconds = secondsOf(tags);
  const frameRate = tags.number('VideoFrameRate', 'FrameRate');
  const channels = tags.number('AudioChannels', 'NumChannels', 'Channels');
  const coordinate = (name: string, hemispheres: string) => {
    const degrees = tags.number(`Composite:${name}`);
    return degrees === undefined ? undefined : xmpCoordinate(degrees, hemispheres.charAt(degrees < 0 ? 1 : 0));
  };
  return fieldsFrom([
    ['xmpDM:duration', seconds ? durationOf(seconds) : undefined],
    ['xmpDM:videoFrameRate', frameRate && Number(frameRate.toFixed(3))],
    ['xmpDM:videoCompressor', tags.text('CompressorID', 'VideoCodecID', 'VideoCodec')],
    ['xmpDM:audioSampleRate', tags.number('AudioSampleRate', 'SampleRate')],
    ['xmpDM:audioChannelType', channels ? (channelTypes[channels] ?? 'Other') : undefined],
    ['xmpDM:artist', tags.text('Artist')],
    ['xmpDM:albumArtist', tags.text('AlbumArtist', 'Band')],
    ['xmpDM:album', tags.text('Album', 'AlbumTitle', 'RIFF:Product')],
    ['xmpDM:composer', tags.text('Composer')],
    ['xmpDM:genre', tags.text('Genre')],
    ['xmpDM:trackNumber', tags.number('Track', 'ItemList:TrackNumber', 'Vorbis:TrackNumber', 'ASF:TrackNumber')],
    [
      'xmpDM:releaseDate',
      /^\d{4}/.exec(tags.text('Year', 'RecordingTime', 'Vorbis:Date', 'ContentCreateDate') ?? '')?.[0],
    ],
    ['xmpDM:logComment', tags.text('Comment')],
    ['tiff:Make', tags.text('Make')],
    ['tiff:Model', tags.text('Model')],
    ['tiff:Orientation', rotations[tags.number('Composite:Rotation') ?? 0]],
    ['exif:GPSLatitude', coordinate('GPSLatitude', 'NS')],
    ['exif:GPSLongitude', coordinate('GPSLongitude', 'EW')],
  ]);
}

function secondsOf(tags: Tags): number | undefined {
  // For Ogg, ExifTool only guesses from the nominal bit rate, and can be out by half. Its estimate for MP3 is closer.
  if (tags.text('Vorbis:NominalBitrate')) return undefined;
  const seconds = tags.number('Duration', 'PlayDuration');
  // Windows Media includes its buffering time in the duration.
  return seconds && seconds - (tags.number('ASF:Preroll') ?? 0) / 1000;
}

/** The EXIF orientation for a clockwise turn. */
const rotations: Record<number, number> = { 90: 6, 180: 3, 270: 8 };

const durationOf = (seconds: number): XmpFields =>
  fieldsFrom([
    ['xmpDM:value', Math.round(seconds * 1000)],
    ['xmpDM:scale', '1/1000'],
  ]);
