import type { FileHandle } from 'node:fs/promises';
import { payloadsOf, readJpegSegments, requireJpegEnd } from '../media/jpeg-segments.js';
import { SourceCorruptError } from '../../shared/protocol/errors.js';
import { extendedSignature, joinExtended, standardSignature } from '../media/xmp/extended.js';
import { findResource, iptcResource } from '../media/xmp/photoshop-resources.js';
import { pairOf, type Findings, type Pair } from './findings.js';

const markers = { jfif: 0xe0, app1: 0xe1, photoshop: 0xed, comment: 0xfe };

const isFrameHeader = (marker: number): boolean => marker >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(marker);

/** Photos are most of the work, and ExifTool takes several times as long over one, so a JPEG is read here. */
export async function readJpeg(file: FileHandle, size: number): Promise<Findings> {
  const segments = await readJpegSegments(file);
  const frame = segments.find(({ marker }) => isFrameHeader(marker));
  if (!frame || frame.content.length < 6) throw new SourceCorruptError('The JPEG has no frame header');
  await requireJpegEnd(file, segments.at(-1)?.end ?? size, size);

  const packets = payloadsOf(segments, markers.app1, standardSignature);
  const extended = packets[0] && joinExtended(packets[0], payloadsOf(segments, markers.app1, extendedSignature));
  const resources = Buffer.concat(payloadsOf(segments, markers.photoshop, 'Photoshop 3.0\0'));
  return {
    packets: extended ? [...packets, extended] : packets,
    exif: payloadsOf(segments, markers.app1, 'Exif\0')[0],
    iptc: findResource(resources, iptcResource),
    pixels: pairOf(frame.content.readUInt16BE(3), frame.content.readUInt16BE(1)),
    dpi: densityOf(payloadsOf(segments, markers.jfif, 'JFIF\0')[0]),
    raster: {
      bitsPerPixel: frame.content.readUInt8(0) * frame.content.readUInt8(5),
      progressive: (frame.marker & 3) === 2,
      images: 1,
      comments: segments.filter(({ marker }) => marker === markers.comment).length,
    },
  };
}

function densityOf(jfif: Buffer | undefined): Pair | undefined {
  if (!jfif || jfif.length < 7) return undefined;
  // The units are none, inches and centimetres.
  return pairOf(jfif.readUInt16BE(3), jfif.readUInt16BE(5), [0, 1, 2.54][jfif.readUInt8(2)] ?? 0);
}
