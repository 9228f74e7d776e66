import { SourceCorruptError } from '../../shared/protocol/errors.js';
import type { ByteSource } from '../media/containers/byte-source.js';
import {
  checkJpegComplete,
  frameOf,
  jfifDensity,
  markers,
  payloadsOf,
  readSegments,
} from '../media/containers/jpeg.js';
import { iptcDatasetsIn } from '../media/containers/photoshop.js';
import { joinExtended } from '../media/xmp/extended.js';
import { pairOf, type FileMetadata } from './file-metadata.js';

/** Most sources are JPEGs, and ExifTool takes several times as long to read one, so they are read here. */
export function readJpeg(source: ByteSource): FileMetadata {
  const header = readSegments(source);
  checkJpegComplete(source, header);
  const { segments } = header;
  const frame = frameOf(segments);
  if (!frame) throw new SourceCorruptError('The JPEG has no frame header');

  const packets = payloadsOf(segments, 'xmp');
  const extended = packets[0] && joinExtended(packets[0], payloadsOf(segments, 'extendedXmp'));
  const resources = Buffer.concat(payloadsOf(segments, 'photoshop'));
  const iptc = iptcDatasetsIn(resources);
  const density = jfifDensity(segments);
  return {
    packets: extended ? [...packets, extended] : packets,
    exif: payloadsOf(segments, 'exif')[0],
    iptc,
    damage: !iptc && resources.includes('8BIM\x04\x04') ? 'the IPTC lies in unreadable Photoshop resources' : undefined,
    pixels: pairOf(frame.width, frame.height),
    dpi: pairOf(density?.x, density?.y),
    raster: {
      bitsPerPixel: frame.precision * frame.channels,
      progressive: frame.process === 'progressive',
      images: 1,
      comments: segments.filter(({ marker }) => marker === markers.comment).length,
    },
  };
}
