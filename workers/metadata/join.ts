import type { MediaType } from '../media/sniff.js';
import { exifToXmp } from '../media/xmp/exif.js';
import { iptcToXmp } from '../media/xmp/iptc.js';
import { fieldsFrom, isBlank, type XmpDocument, type XmpFields } from '../media/xmp/model.js';
import { readEmbeddedXmp } from '../media/xmp/read.js';
import { pairOf, type Findings, type Pair } from './findings.js';

export interface FileFacts extends MediaType {
  size: number;
  sha1: string;
}

/**
 * Joins a file's metadata. What is measured beats what is stated. Then XMP beats IPTC, which beats EXIF, which beats the
 * format's own fields; the exception is orientation, where EXIF's is the one that decoders follow.
 */
export function joinFindings(file: FileFacts, findings: Findings): XmpDocument {
  const document = findings.sidecar ?? readEmbeddedXmp(findings.packets ?? []).document;
  const { properties } = document;
  const exif = findings.exif && exifToXmp(findings.exif);
  for (const fields of [findings.iptc && iptcToXmp(findings.iptc), exif, findings.properties]) {
    for (const [name, value] of fields ?? []) {
      if (isBlank(properties.get(name) ?? '')) properties.set(name, value);
    }
  }
  const measured = fieldsFrom([
    ['tiff:Orientation', exif?.get('tiff:Orientation')],
    ...measurements(file, findings, (exif && densityOf(exif)) ?? findings.dpi),
  ]);
  for (const [name, value] of measured) properties.set(name, value);
  return document;
}

const formatNames: Record<string, string> = { jpg: 'JPEG', tif: 'TIFF' };
const unknown = -1;

function measurements(file: FileFacts, { pixels, pages, raster, inches }: Findings, dpi: Pair | undefined): XmpFields {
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
