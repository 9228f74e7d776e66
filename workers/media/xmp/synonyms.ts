// XMP itself has several names for some properties. A change to one must reach the others that a file has.
import { arrayOf, inDefaultLanguage, textsIn, type XmpDocument, type XmpFields, type XmpNode } from './model.js';

const forms = {
  text: (texts: string[]) => texts.join('; '),
  commas: (texts: string[]) => texts.join(', '),
  alt: (texts: string[]) => inDefaultLanguage(texts.join('; ')),
  seq: (texts: string[]) => arrayOf('Seq', texts),
  bag: (texts: string[]) => arrayOf('Bag', texts),
} satisfies Record<string, (texts: string[]) => XmpNode>;

/** The names of one property, each with the form of its value. The standard name is first. */
const groups: readonly Record<string, keyof typeof forms>[] = [
  { 'dc:title': 'alt', 'pdf:Title': 'text', 'photoshop:Title': 'text', 'xmp:Title': 'alt' },
  {
    'dc:description': 'alt',
    'tiff:ImageDescription': 'alt',
    'pdf:Subject': 'text',
    'photoshop:Caption': 'text',
    'xmp:Description': 'alt',
  },
  {
    'dc:creator': 'seq',
    'tiff:Artist': 'text',
    'pdf:Author': 'text',
    'photoshop:Author': 'text',
    'xmp:Author': 'text',
  },
  { 'dc:rights': 'alt', 'tiff:Copyright': 'alt', 'pdf:Copyright': 'text', 'photoshop:Copyright': 'text' },
  { 'dc:subject': 'bag', 'pdf:Keywords': 'commas', 'photoshop:Keywords': 'bag', 'xmp:Keywords': 'commas' },
  { 'photoshop:DateCreated': 'text', 'exif:DateTimeOriginal': 'text' },
  { 'xmp:CreateDate': 'text', 'exif:DateTimeDigitized': 'text', 'pdf:CreationDate': 'text' },
  { 'xmp:ModifyDate': 'text', 'tiff:DateTime': 'text', 'pdf:ModDate': 'text' },
  { 'xmp:CreatorTool': 'text', 'tiff:Software': 'text', 'pdf:Creator': 'text' },
  { 'Iptc4xmpCore:Location': 'text', 'dam:Sublocation': 'text' },
  { 'exifEX:CameraOwnerName': 'text', 'aux:OwnerName': 'text' },
  { 'exifEX:BodySerialNumber': 'text', 'aux:SerialNumber': 'text' },
  { 'exif:ISOSpeedRatings': 'seq', 'exifEX:PhotographicSensitivity': 'text' },
];

export const isSameText = (a: XmpNode | undefined, b: XmpNode | undefined): boolean =>
  textsIn(a).join('\n') === textsIn(b).join('\n');

/**
 * Returns the synonyms of the given properties, with their new values. A client may send back all that it extracted
 * with one edit, so a given synonym that is the same as `before` follows one that is not.
 */
export function synonymsOf(
  given: XmpFields,
  before: XmpFields,
): { name: string; value: XmpNode; isStandard: boolean }[] {
  return groups.flatMap((group) => {
    const names = Object.keys(group).filter((name) => given.has(name));
    const edited = names.filter((name) => !isSameText(given.get(name), before.get(name)));
    const settled = edited.length > 0 ? edited : names;
    const [leader] = settled;
    if (!leader) return [];
    const whole = textsIn(given.get(leader));
    const texts = group[leader] === 'commas' ? whole.flatMap((it) => it.split(/[,;]/)).flatMap(textsIn) : whole;
    return Object.entries(group)
      .map(([name, form], index) => ({ name, value: forms[form](texts), isStandard: index === 0 }))
      .filter(({ name }) => !settled.includes(name));
  });
}

/** Photo managers keep each keyword again with its parents, as in `Places|Peru|Lima`, and read it back from there. */
const keywordPaths: readonly [namespace: RegExp, name: string, separator: string][] = [
  [/^http:\/\/ns\.adobe\.com\/lightroom\/1\.0\/$/, 'hierarchicalSubject', '|'],
  [/^http:\/\/ns\.adobe\.com\/lightroom\/1\.0\/$/, 'weightedFlatSubject', '|'],
  [/^http:\/\/www\.digikam\.org\/ns\/1\.0\/$/, 'TagsList', '/'],
  [/^http:\/\/ns\.microsoft\.com\/photo\/1\.0\/?$/, 'LastKeywordXMP', '/'],
  [/^http:\/\/ns\.microsoft\.com\/photo\/1\.0\/?$/, 'LastKeywordIPTC', '/'],
];

/** Returns the document's lists of keyword paths that name a removed keyword, without it. */
export function withoutKeywords({ namespaces, properties }: XmpDocument, removed: Set<string>): XmpFields {
  const lists: XmpFields = new Map();
  for (const [prefix, namespace] of namespaces) {
    for (const [, name, separator] of keywordPaths.filter(([pattern]) => pattern.test(namespace))) {
      const list = properties.get(`${prefix}:${name}`);
      if (typeof list !== 'object' || list instanceof Map) continue;
      const paths = textsIn(list)
        .filter((path) => !removed.has(path))
        .map((path) => path.split(separator))
        .filter((parts) => !removed.has(parts.at(-1) ?? ''))
        .map((parts) => parts.filter((part) => !removed.has(part)).join(separator));
      const kept = arrayOf(list.kind, [...new Set(paths)]);
      if (!isSameText(kept, list)) lists.set(`${prefix}:${name}`, kept);
    }
  }
  return lists;
}

/** IPTC Extension repeats the place in a structure, which readers prefer. */
const placeFields = new Map([
  ['Iptc4xmpCore:Location', 'Iptc4xmpExt:Sublocation'],
  ['photoshop:City', 'Iptc4xmpExt:City'],
  ['photoshop:State', 'Iptc4xmpExt:ProvinceState'],
  ['photoshop:Country', 'Iptc4xmpExt:CountryName'],
  ['Iptc4xmpCore:CountryCode', 'Iptc4xmpExt:CountryCode'],
]);

/** Applies changes of place to the location shown, in place. Of several locations, none is the twin. */
export function updateLocationShown(shown: XmpNode | undefined, changes: XmpFields): void {
  const [first, second] = typeof shown === 'object' && 'items' in shown ? shown.items : [];
  if (second || !(first?.value instanceof Map)) return;
  for (const [property, field] of placeFields) {
    if (!changes.has(property) || !first.value.has(field)) continue;
    const [text] = textsIn(changes.get(property));
    if (text) first.value.set(field, text);
    else first.value.delete(field);
  }
}
