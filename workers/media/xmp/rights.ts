import type { Warn } from '../../../shared/protocol/warnings.js';
import { decodeText } from '../../../shared/text/decode.js';
import { iptcToXmp } from './iptc.js';
import { arrayOf, inDefaultLanguage, isBlank, type XmpNode } from './model.js';
import { readEmbeddedXmp } from './read.js';
import { formatXmp } from './write.js';
import { exifTags } from '../containers/exif.js';
import { iptcDatasetsIn } from '../containers/photoshop.js';
import type { TiffFields } from '../containers/tiff.js';

/** A source's metadata, still unparsed. */
export interface MetadataBlocks {
  exif?: TiffFields;
  xmp?: Buffer;
  iptc?: Buffer;
}

/** Who made a picture and who owns it: the metadata that a rendition keeps by default. */
export interface Rights {
  xmp: string;
  artist?: string;
  copyright?: string;
}

const keptProperties =
  /^(dc:(creator|rights)|xmpRights:\w+|photoshop:(Credit|Source)|plus:(Licensor|CopyrightOwner|ImageCreator))$/;
/** A JPEG segment holds 64 KB. */
const maxPacketBytes = 60_000;
const maxFieldBytes = 2000;

/** Takes each property from XMP if it is there, else from IPTC, else from EXIF. A malformed XMP packet is left out. */
export function rightsOf({ exif, xmp, iptc }: MetadataBlocks, warn?: Warn): Rights | undefined {
  const [artist, copyright] = [textOf(exif?.get(exifTags.artist)), textOf(exif?.get(exifTags.copyright))];
  const datasets = iptc && iptcDatasetsIn(iptc);
  const legacy: [string, XmpNode][] = [
    ['dc:creator', arrayOf('Seq', [artist ?? ''])],
    ['dc:rights', inDefaultLanguage(copyright ?? '')],
    ...(datasets ? iptcToXmp(datasets, warn) : []),
  ];
  const { namespaces, properties } = readEmbeddedXmp(xmp && mayHoldRights(xmp) ? [xmp] : [], warn).document;
  // If the XMP's values make the packet too large, those from IPTC and EXIF are tried alone.
  for (const candidates of [[...legacy, ...properties], legacy]) {
    const kept = new Map(candidates.filter(([name, value]) => keptProperties.test(name) && !isBlank(value)));
    if (kept.size === 0) break;
    const packet = formatXmp({ namespaces, properties: kept });
    if (Buffer.byteLength(packet) <= maxPacketBytes) return { xmp: packet, artist, copyright };
  }
  return undefined;
}

/** Most packets say nothing of rights, and need no parsing. `\0<` matches any packet in UTF-16. */
const mayHoldRights = (xmp: Buffer): boolean =>
  /creator\b|[Rr]ights|Credit|Source\b|Licensor|Owner|ImageCreator|\0</.test(xmp.toString('latin1'));

function textOf(value: unknown): string | undefined {
  if (!Buffer.isBuffer(value)) return undefined;
  // Zero bytes end a field, pad it, and separate a photographer's copyright from an editor's.
  const spaced = value.subarray(0, maxFieldBytes).map((byte) => byte || 0x20);
  return decodeText(spaced).trim() || undefined;
}
