// Reads renditions for the asset library. Every result has a size limit, since the service has to parse it.
import { decodeText } from '../../shared/text/decode.js';
import { termsOf } from '../../shared/text/terms.js';
import { type ParsedXmp, parseXmp, type XmpValue } from '../media/xmp/index.js';

/** A longer value, such as an embedded preview, is kept only in the XMP rendition. */
const maxValueLength = 64 * 1024;
const maxPropertiesLength = 1024 ** 2;
/** The limit for the namespaces, and for each list of names. */
const maxListLength = 256 * 1024;

/** XMP has no types, but conditions need to compare these properties as numbers. */
const numeric = /^(tiff:(Image(Width|Length)|Orientation)|exif:Pixel[XY]Dimension|xmp:Rating|xmpTPg:NPages|dam:size)$/;

interface ExtractedMetadata extends Omit<ParsedXmp, 'properties'> {
  properties: Record<string, XmpValue | number>;
}

/** A text in several languages becomes its default one. */
function simplify(name: string, value: XmpValue, alternatives: Set<string>): XmpValue | number {
  if (typeof value === 'string') {
    return numeric.test(name) && /^-?\d{1,15}(\.\d+)?$/.test(value) ? Number(value) : value;
  }
  if (Array.isArray(value) || !alternatives.has(name)) return value;
  return value['x-default'] ?? Object.values(value)[0] ?? '';
}

/** The leading items whose JSON fits in `maxLength`. */
function truncate<Item>(items: Item[], maxLength: number): Item[] {
  let length = 0;
  return items.filter((item) => (length += JSON.stringify(item).length) <= maxLength);
}

/** An XMP document as an asset's metadata, with what is needed to write it back as XMP. */
function extractMetadata(xmp: Buffer): ExtractedMetadata {
  const { properties, namespaces, xmpBags, xmpAlts } = parseXmp(xmp);
  const alternatives = new Set(xmpAlts);
  const entries = Object.entries(properties)
    .map(([name, value]) => [name, simplify(name, value, alternatives)] as const)
    .filter(([, value]) => JSON.stringify(value).length <= maxValueLength);
  return {
    properties: Object.fromEntries(truncate(entries, maxPropertiesLength)),
    namespaces: Object.fromEntries(truncate(Object.entries(namespaces), maxListLength)),
    xmpBags: truncate(xmpBags, maxListLength),
    xmpAlts: truncate(xmpAlts, maxListLength),
  };
}

/**
 * The entry that the library invokes: it gives the metadata of an XMP document, or the search terms of a plain text.
 * The bytes arrive in base64, because messages between processes are JSON.
 */
export function extract(kind: 'metadata' | 'terms', base64: string): ExtractedMetadata | string[] {
  const bytes = Buffer.from(base64, 'base64');
  return kind === 'metadata' ? extractMetadata(bytes) : [...termsOf([decodeText(bytes)])];
}
