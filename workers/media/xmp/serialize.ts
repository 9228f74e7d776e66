import { escapeAttribute, escapeText, illegalCharacters, isXmlName } from './characters.js';
import { rdfNamespace } from './namespaces.js';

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
    return ` xmlns:${prefix}="${escapeAttribute(checked(namespace, prefix))}"`;
  });
  const body = description(properties, { namespaces, xmpBags, xmpAlts });
  return `<?xml version="1.0" encoding="UTF-8"?><rdf:RDF${declarations.join('')}>${body}</rdf:RDF>`;
}

const container = (name: string, children: string[]): string =>
  children.length > 0 ? `<${name}>${children.join('')}</${name}>` : `<${name}/>`;

function description(properties: object, settings: Settings): string {
  const entries = Object.entries(properties).filter(([, value]) => present(value));
  const children = entries.map(([key, value]) => property(key, value, settings));
  return container('rdf:Description', children);
}

function property(key: string, value: unknown, settings: Settings): string {
  checkName(key, settings);
  const alternatives = settings.xmpAlts.includes(key);
  if (Array.isArray(value)) {
    const kind = alternatives ? 'rdf:Alt' : settings.xmpBags.includes(key) ? 'rdf:Bag' : 'rdf:Seq';
    const items = value.filter(present).map((item) => element('rdf:li', item, key, settings));
    return container(key, [container(kind, items)]);
  }
  if (alternatives) return container(key, [languages(isStructure(value) ? value : { 'x-default': value }, key)]);
  return element(key, value, key, settings);
}

function element(name: string, value: unknown, key: string, settings: Settings): string {
  if (isStructure(value)) return container(name, [description(value, settings)]);
  const text = textOf(value, key);
  const isUri = typeof value === 'string' && uri.test(text) && !brokenEscape.test(text);
  return isUri ? `<${name} rdf:resource="${escapeAttribute(text)}"/>` : `<${name}>${escapeText(text)}</${name}>`;
}

/** XMP requires the default language to come first. */
function languages(texts: object, key: string): string {
  const items = Object.entries({ 'x-default': undefined, ...texts })
    .filter(([, text]) => present(text))
    .map(([language, text]) => {
      const tag = escapeAttribute(checked(language, key));
      return `<rdf:li xml:lang="${tag}">${escapeText(textOf(text, key))}</rdf:li>`;
    });
  return container('rdf:Alt', items);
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
