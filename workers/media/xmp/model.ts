export type XmpNode = string | XmpArray | XmpFields;

export interface XmpArray {
  kind: 'Seq' | 'Bag' | 'Alt';
  items: { value: XmpNode; language?: string }[];
}

/** Properties, or the fields of a structure, by `prefix:name`. */
export type XmpFields = Map<string, XmpNode>;

/** XMP with nothing left out, for reading and writing files. Standard prefixes need no entry in `namespaces`. */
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

/** The properties that have a value. Of several for one name, the first counts. */
export function fieldsFrom(candidates: Iterable<readonly [string, XmpNode | number | undefined]>): XmpFields {
  const fields: XmpFields = new Map();
  for (const [name, value] of candidates) {
    const node = typeof value === 'number' ? String(value) : value;
    if (node !== undefined && !isBlank(node) && !fields.has(name)) fields.set(name, node);
  }
  return fields;
}
