import type { Warn } from '../../shared/protocol/warnings.js';
import type { MediaType } from '../media/sniff.js';
import { exifDamage } from '../media/xmp/exif-damage.js';
import { exifToXmp } from '../media/xmp/exif.js';
import { iptcToXmp } from '../media/xmp/iptc.js';
import { fieldsFrom, isBlank, type XmpDocument, type XmpFields } from '../media/xmp/model.js';
import { readEmbeddedXmp } from '../media/xmp/read.js';
import { pairOf, type FileMetadata, type Pair } from './file-metadata.js';

export interface FileInfo extends MediaType {
  size: number;
  sha1: string;
}

/**
 * Merges a file's metadata into one document. The order of precedence is measured values, XMP, IPTC, EXIF, and the
 * format's own fields. The exception is the orientation: the one that decoders follow wins.
 */
export function mergeMetadata(file: FileInfo, metadata: FileMetadata, warn?: Warn): XmpDocument {
  const document = metadata.sidecar ?? readEmbeddedXmp(metadata.packets ?? [], warn).document;
  const { properties } = document;
  const damage = metadata.damage ?? (metadata.exif && exifDamage(metadata.exif));
  if (damage) warn?.('MetadataDropped', `Some metadata is damaged, and was left out: ${damage}`);
  const exif = metadata.exif && exifToXmp(metadata.exif);
  for (const fields of [metadata.iptc && iptcToXmp(metadata.iptc, warn), exif, metadata.properties]) {
    for (const [name, value] of fields ?? []) {
      if (isBlank(properties.get(name) ?? '')) properties.set(name, value);
    }
  }
  const measured = fieldsFrom([
    ['tiff:Orientation', metadata.orientation ?? exif?.get('tiff:Orientation')],
    ...measurements(file, metadata, (exif && densityOf(exif)) ?? metadata.dpi),
  ]);
  for (const [name, value] of measured) properties.set(name, value);
  return document;
}

const formatNames: Record<string, string> = { jpg: 'JPEG', tif: 'TIFF' };
const unknown = -1;

function measurements(
  file: FileInfo,
  { pixels, pages, raster, inches }: FileMetadata,
  dpi: Pair | undefined,
): XmpFields {
  const printed = inches ?? (pixels && dpi && { x: pixels.x / dpi.x, y: pixels.y / dpi.y });
  const rounded = (value: number | undefined, digits: number) => Number((value ?? unknown).toFixed(digits));
  return fieldsFrom([
    ['dc:format', file.mime],
    ['tiff:ImageWidth', pixels?.x],
    ['tiff:ImageLength', pixels?.y],
    ['dam:size', file.size],
    ['dam:sha1', file.sha1],
    ['dam:MIMEtype', file.mime],
    ['dam:Fileformat', formatNames[file.extension] ?? file.extension.toUpperCase()],
    ['dam:Physicalwidthininches', rounded(printed?.x, 4)],
    ['dam:Physicalheightininches', rounded(printed?.y, 4)],
    ['dam:numPages', pages],
    ['dam:Physicalwidthindpi', raster && rounded(dpi?.x, 0)],
    ['dam:Physicalheightindpi', raster && rounded(dpi?.y, 0)],
    ['dam:Bitsperpixel', raster?.bitsPerPixel],
    ['dam:Progressive', raster && (raster.progressive ? 'yes' : 'no')],
    ['dam:Numberofimages', raster?.images],
    ['dam:Numberoftextualcomments', raster?.comments],
  ]);
}

function densityOf(exif: XmpFields): Pair | undefined {
  const numberOf = (name: string): number | undefined => {
    const text = exif.get(name);
    const [numerator, denominator = 1] = typeof text === 'string' ? text.split('/').map(Number) : [];
    return numerator && numerator / denominator;
  };
  // The units are 1 for none, 2 for inches and 3 for centimetres.
  const factor = [0, 0, 1, 2.54][numberOf('tiff:ResolutionUnit') ?? 2] ?? 0;
  return pairOf(numberOf('tiff:XResolution'), numberOf('tiff:YResolution'), factor);
}
