import { decodeText } from '../../../shared/text/decode.js';
import { iptcToXmp } from './iptc.js';
import { arrayOf, emptyDocument, inDefaultLanguage, isBlank, type XmpDocument, type XmpNode } from './model.js';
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
const longestPacket = 60_000;
const longestField = 2000;

/** Takes each from XMP if it is there, else from IPTC, else from EXIF. */
export async function rightsOf({ exif, xmp, iptc }: MetadataBlocks): Promise<Rights | undefined> {
  const [artist, copyright] = [textOf(exif?.get(exifTags.artist)), textOf(exif?.get(exifTags.copyright))];
  const datasets = iptc && iptcDatasetsIn(iptc);
  const older: [string, XmpNode][] = [
    ['dc:creator', arrayOf('Seq', [artist ?? ''])],
    ['dc:rights', inDefaultLanguage(copyright ?? '')],
    ...(datasets ? iptcToXmp(datasets) : []),
  ];
  const { namespaces, properties } = await parsed(xmp);
  for (const candidates of [[...older, ...properties], older]) {
    const kept = new Map(candidates.filter(([name, value]) => keptProperties.test(name) && !isBlank(value)));
    if (kept.size === 0) break;
    const packet = formatXmp({ namespaces, properties: kept });
    if (Buffer.byteLength(packet) <= longestPacket) return { xmp: packet, artist, copyright };
  }
  return undefined;
}

async function parsed(xmp: Buffer | undefined): Promise<XmpDocument> {
  // Most packets say nothing of rights, and loading the XML parser costs more than a thumbnail does.
  if (!xmp || !/creator\b|[Rr]ights|Credit|Source\b|Licensor|Owner|ImageCreator|\0</.test(xmp.toString('latin1'))) {
    return emptyDocument();
  }
  return (await import('./embedded.js')).readEmbeddedXmp([xmp], emptyDocument());
}

function textOf(value: unknown): string | undefined {
  if (!Buffer.isBuffer(value)) return undefined;
  // Zero bytes end a field, pad it, and part a photographer's copyright from an editor's.
  const spaced = value.subarray(0, longestField).map((byte) => byte || 0x20);
  return decodeText(spaced).trim() || undefined;
}
