import { decodeText } from '../text/decode.js';
import { arrayOf, emptyDocument, inDefaultLanguage, isBlank, type XmpDocument } from '../xmp/model.js';
import { formatXmp } from '../xmp/write.js';
import { exifTags } from './exif.js';
import type { MetadataBlocks } from './picture.js';

/** Who made a picture and who owns it: the metadata that a rendition keeps by default. */
export interface Rights {
  xmp: string;
  artist?: string;
  copyright?: string;
}

const keptProperties =
  /^(dc:(creator|rights)|xmpRights:\w+|photoshop:(Credit|Source)|plus:(Licensor|CopyrightOwner|ImageCreator))$/;
const iptcFields = { creator: 80, credit: 110, source: 115, copyright: 116 };
/** A JPEG segment holds 64 KB. */
const longestPacket = 60_000;
const longestField = 2000;

/** Takes each from XMP if it is there, else from IPTC, else from EXIF. */
export async function rightsOf({ exif, xmp, iptc }: MetadataBlocks): Promise<Rights | undefined> {
  const [artist, copyright] = [textOf(exif?.get(exifTags.artist)), textOf(exif?.get(exifTags.copyright))];
  const fromIptc = (field: number) => (iptc ? iptcValues(iptc, field) : []);
  const creators = fromIptc(iptcFields.creator);
  const [notice = copyright] = fromIptc(iptcFields.copyright);
  const older = Object.entries({
    'dc:creator': arrayOf('Seq', creators.length > 0 ? creators : [artist ?? '']),
    'dc:rights': inDefaultLanguage(notice ?? ''),
    'photoshop:Credit': fromIptc(iptcFields.credit)[0] ?? '',
    'photoshop:Source': fromIptc(iptcFields.source)[0] ?? '',
  });

  const { namespaces, properties } = await parsed(xmp);
  for (const own of [[...properties].filter(([name]) => keptProperties.test(name)), []]) {
    const kept = new Map([...older, ...own].filter(([, value]) => !isBlank(value)));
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
  return (await import('../xmp/embedded.js')).readEmbeddedXmp([xmp], emptyDocument());
}

function textOf(value: unknown): string | undefined {
  if (!Buffer.isBuffer(value)) return undefined;
  // Zero bytes end a field, pad it, and part a photographer's copyright from an editor's.
  const spaced = value.subarray(0, longestField).map((byte) => byte || 0x20);
  return decodeText(spaced).trim() || undefined;
}

/** The values of one field of IPTC's application record, which may lie among Photoshop's resources. */
function iptcValues(block: Buffer, field: number): string[] {
  const values: string[] = [];
  const resource = block[0] === 0x1c ? 0 : block.indexOf('8BIM\x04\x04', 0, 'latin1');
  let at = resource < 0 ? -1 : block.indexOf(Buffer.from([0x1c, 0x02]), resource);
  while (at >= 0 && block[at] === 0x1c && at + 5 <= block.length && values.length < 20) {
    const end = at + 5 + block.readUInt16BE(at + 3);
    const value = block[at + 1] === 2 && block[at + 2] === field && textOf(block.subarray(at + 5, end));
    if (value) values.push(value);
    at = end;
  }
  return values;
}
