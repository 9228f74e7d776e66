import { escapeText, illegalCharacters, isXmlName } from './characters.js';
import { rdfNamespace } from './namespaces.js';
import { buildXml, element, type OutputNode } from './xml-tree.js';

export interface XmpOptions {
  /** Each prefix that the keys use, with its URI. */
  namespaces?: Record<string, string>;
  /** Keys, at any depth, whose arrays are unordered (`rdf:Bag`) rather than ordered (`rdf:Seq`). */
  xmpBags?: readonly string[];
  /** Keys, at any depth, that hold alternatives (`rdf:Alt`): a text, an object of texts by language, or an array. */
  xmpAlts?: readonly string[];
}

type Settings = Required<XmpOptions>;

const uri = /^[a-z][a-z\d+.-]*:[\w:/?#[\]@!$&'()*+,;=.~%-]*$/i;
const brokenEscape = /%(?![\da-f]{2})/i;

const present = (value: unknown): boolean => value !== null && value !== undefined;

/** Writes an object as an XMP document. Workers' tests compare bytes, so the form is exactly that of Adobe's. */
export function serializeXmp(properties: object, options: XmpOptions = {}): string {
  const { namespaces = {}, xmpBags = [], xmpAlts = [] } = options;
  if (!isStructure(properties)) throw new TypeError('XMP is made from an object of properties');
  const declarations = Object.entries({ rdf: rdfNamespace, ...namespaces }).map(([prefix, namespace]) => {
    if (!isXmlName(prefix)) throw new TypeError(`${JSON.stringify(prefix)} is not a legal XMP prefix`);
    return [`xmlns:${prefix}`, checked(namespace, prefix)] as const;
  });
  const body = description(properties, { namespaces, xmpBags, xmpAlts });
  const root = element('rdf:RDF', [body], Object.fromEntries(declarations));
  return `<?xml version="1.0" encoding="UTF-8"?>${buildXml(root, 'compact')}`;
}

function description(properties: object, settings: Settings): OutputNode {
  const entries = Object.entries(properties).filter(([, value]) => present(value));
  const children = entries.map(([key, value]) => property(key, value, settings));
  return element('rdf:Description', children);
}

function property(key: string, value: unknown, settings: Settings): OutputNode {
  checkName(key, settings);
  const alternatives = settings.xmpAlts.includes(key);
  if (Array.isArray(value)) {
    const kind = alternatives ? 'rdf:Alt' : settings.xmpBags.includes(key) ? 'rdf:Bag' : 'rdf:Seq';
    const items = value.filter(present).map((item) => valueElement('rdf:li', item, key, settings));
    return element(key, [element(kind, items)]);
  }
  if (alternatives) return element(key, [languages(isStructure(value) ? value : { 'x-default': value }, key)]);
  return valueElement(key, value, key, settings);
}

function valueElement(name: string, value: unknown, key: string, settings: Settings): OutputNode {
  if (isStructure(value)) return element(name, [description(value, settings)]);
  const text = textOf(value, key);
  const isUri = typeof value === 'string' && uri.test(text) && !brokenEscape.test(text);
  return isUri ? element(name, [], { 'rdf:resource': text }) : element(name, escapeText(text));
}

/** XMP requires the default language to come first. */
function languages(texts: object, key: string): OutputNode {
  const items = Object.entries({ 'x-default': undefined, ...texts })
    .filter(([, text]) => present(text))
    .map(([language, text]) =>
      element('rdf:li', escapeText(textOf(text, key)), { 'xml:lang': checked(language, key) }),
    );
  return element('rdf:Alt', items);
}

const isDate = (value: unknown): value is Pick<Date, 'toISOString'> =>
  typeof (Object(value) as Partial<Date>).toISOString === 'function';

const isStructure = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && !ArrayBuffer.isView(value) && !isDate(value);

function textOf(value: unknown, key: string): string {
  if (typeof value === 'string') return checked(value, key);
  if (typeof value === 'number') return String(value);
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  if (isDate(value)) return checked(value.toISOString(), key);
  const kind = Array.isArray(value) ? 'nested array' : ArrayBuffer.isView(value) ? 'buffer' : typeof value;
  throw new TypeError(`XMP cannot hold the ${kind} in ${key}`);
}

function checked(text: string, key: string): string {
  if (text.search(illegalCharacters) >= 0) throw new TypeError(`XMP cannot hold the control character in ${key}`);
  return text;
}

function checkName(key: string, { namespaces }: Settings): void {
  const parts = key.split(':');
  if (parts.length > 2 || !parts.every(isXmlName))
    throw new TypeError(`${JSON.stringify(key)} is not a legal XMP name`);
  const prefix = parts.length === 2 ? parts[0] : undefined;
  if (prefix && prefix !== 'rdf' && prefix !== 'xml' && !Object.hasOwn(namespaces, prefix)) {
    throw new TypeError(`The prefix of ${key} is not among the namespaces`);
  }
}
