import { escapeText, illegalCharacters } from './characters.js';
import type { XmpDocument, XmpNode } from './model.js';
import { rdfNamespace, standardNamespaces } from './namespaces.js';
import { buildXml, element, type OutputNode } from './xml-tree.js';

/** Indenting takes time with the square of the depth. Real XMP has about ten levels. */
const maxIndentedDepth = 32;

/** Writes indented XMP as Adobe's toolkit does: one description, with its simple values as attributes. */
export function formatXmp({ namespaces, properties }: XmpDocument): string {
  const attributes: Record<string, string> = { 'rdf:about': '' };
  for (const prefix of [...prefixesIn(properties, new Set())].sort()) {
    const namespace = namespaces.get(prefix) ?? standardNamespaces.get(prefix);
    if (namespace && prefix !== 'rdf') attributes[`xmlns:${prefix}`] = namespace;
  }
  const elements: OutputNode[] = [];
  for (const [name, value] of properties) {
    // XMP has no place for a property outside every namespace.
    if (!name.includes(':')) continue;
    if (typeof value === 'string') attributes[name] = value;
    else elements.push(property(name, value));
  }
  const description = element('rdf:Description', elements.length > 0 ? elements : '\n  ', attributes);
  const rdf = element('rdf:RDF', [description], { 'xmlns:rdf': rdfNamespace });
  const layout = isDeeperThan(properties, maxIndentedDepth) ? 'compact' : 'indented';
  const xml = buildXml(element('x:xmpmeta', [rdf], { 'xmlns:x': 'adobe:ns:meta/', 'x:xmptk': 'Renditor' }), layout);
  return `${withAttributePerLine(xml)}\n`.replace(illegalCharacters, '');
}

/** The builder puts all of the description's attributes on one line, and a photo has about eighty. */
const withAttributePerLine = (xml: string): string =>
  xml.replace(/(?<= rdf:about="")[^>]*/, (attributes) =>
    attributes.replace(/ (xmlns:)?[^=]+="[^"]*"/g, (attribute, xmlns) => `\n${xmlns ? '   ' : '  '}${attribute}`),
  );

function property(name: string, value: XmpNode, attributes?: Record<string, string>): OutputNode {
  if (typeof value === 'string') return element(name, escapeText(value).replaceAll('\r', '&#xD;'), attributes);
  if (value instanceof Map) {
    const fields = [...value].map(([field, inner]) => property(field, inner));
    return element(name, fields, { ...attributes, 'rdf:parseType': 'Resource' });
  }
  const items = value.items.map(({ value: item, language }) =>
    property('rdf:li', item, language ? { 'xml:lang': language } : undefined),
  );
  return element(name, [element(`rdf:${value.kind}`, items)], attributes);
}

function isDeeperThan(node: XmpNode, depth: number): boolean {
  if (typeof node === 'string') return false;
  const children = node instanceof Map ? [...node.values()] : node.items.map(({ value }) => value);
  return depth === 0 || children.some((child) => isDeeperThan(child, depth - 1));
}

function prefixesIn(node: XmpNode, found: Set<string>): Set<string> {
  if (node instanceof Map) {
    for (const [name, value] of node) {
      if (name.includes(':')) found.add(name.slice(0, name.indexOf(':')));
      prefixesIn(value, found);
    }
  } else if (typeof node !== 'string') {
    for (const { value } of node.items) prefixesIn(value, found);
  }
  return found;
}
