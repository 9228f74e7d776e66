export type XmpNode = string | XmpArray | XmpFields;

export interface XmpArray {
  kind: 'Seq' | 'Bag' | 'Alt';
  items: { value: XmpNode; language?: string }[];
}

/** Properties, or the fields of a structure, by `prefix:name`. */
export type XmpFields = Map<string, XmpNode>;

/** The lossless form of XMP, used for reading and writing files. Standard prefixes need no entry in `namespaces`. */
export interface XmpDocument {
  namespaces: Map<string, string>;
  properties: XmpFields;
}

export const emptyDocument = (): XmpDocument => ({ namespaces: new Map(), properties: new Map() });

export const arrayOf = (kind: XmpArray['kind'], values: XmpNode[]): XmpArray => ({
  kind,
  items: values.map((value) => ({ value })),
});

export const inDefaultLanguage = (value: string): XmpArray => ({
  kind: 'Alt',
  items: [{ value, language: 'x-default' }],
});

export function isBlank(node: XmpNode): boolean {
  if (typeof node === 'string') return node.trim() === '';
  return node instanceof Map ? node.size === 0 : node.items.every(({ value }) => isBlank(value));
}

/** The texts of a value that are not blank: each item of a list, or the default one of several languages. */
export function textsIn(node: XmpNode | undefined): string[] {
  if (node === undefined) return [];
  if (typeof node === 'string') return isBlank(node) ? [] : [node.trim()];
  if (node instanceof Map) return textsIn(node.get('rdf:value'));
  if (node.kind !== 'Alt') return node.items.flatMap(({ value }) => textsIn(value));
  return textsIn((node.items.find(({ language }) => language === 'x-default') ?? node.items[0])?.value);
}

/** Collects the properties that have a value. If a name occurs twice, the first value counts. */
export function fieldsFrom(candidates: Iterable<readonly [string, XmpNode | number | undefined]>): XmpFields {
  const fields: XmpFields = new Map();
  for (const [name, value] of candidates) {
    const node = typeof value === 'number' ? String(value) : value;
    if (node !== undefined && !isBlank(node) && !fields.has(name)) fields.set(name, node);
  }
  return fields;
}

const day = String.raw`(\d{4})(?:[:-]?(\d\d)(?:[:-]?(\d\d))?)?`;
const time = String.raw`[ T](\d\d):?(\d\d)(?::?(\d\d)(\.\d+)?)?\s*(Z|[+-]\d\d:?\d\d)?`;
const datePattern = new RegExp(`^${day}(?:${time})?$`);

const within = (text: string | undefined, min: number, max: number): text is string =>
  text !== undefined && Number(text) >= min && Number(text) <= max;

/** Converts a date from EXIF, IPTC or ExifTool to XMP's form. Parts that are zero mean "unknown", and are left off. */
export function xmpDate(text: string | undefined): string | undefined {
  const [, year, month, date, hour, minute, second, fraction = '', zone = ''] =
    datePattern.exec(text?.trim() ?? '') ?? [];
  if (!within(year, 1, 9999)) return undefined;
  if (!within(month, 1, 12)) return year;
  if (!within(date, 1, 31)) return `${year}-${month}`;
  if (!within(hour, 0, 23) || !within(minute, 0, 59)) return `${year}-${month}-${date}`;
  const seconds = within(second, 0, 59) ? `:${second}${fraction}` : '';
  return `${year}-${month}-${date}T${hour}:${minute}${seconds}${zone.replace(/(\d\d)(\d\d)/, '$1:$2')}`;
}

/** Splits a date. Each part that it lacks is empty, and the zone `Z` is `+00:00`. */
export function dateParts(text: string | undefined) {
  const [, year = '', month = '', date = '', hour, minute, second = '00', fraction = '', zone = ''] =
    datePattern.exec(xmpDate(text) ?? '') ?? [];
  const time = hour ? [hour, minute, second].join(':') : '';
  return { year, month, date, time, fraction: fraction.slice(1), zone: zone.replace('Z', '+00:00') };
}
