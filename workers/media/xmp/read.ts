import { SourceCorruptError } from '../../../shared/protocol/errors.js';
import { parseXml, type XmlElement } from '../xml/xml.js';
import { isXmlName } from './characters.js';
import { emptyDocument, type XmpArray, type XmpDocument, type XmpFields, type XmpNode } from './model.js';
import { standardNamespaces } from './namespaces.js';

/** The namespace of each prefix at one place in the XML. */
type Scope = ReadonlyMap<string, string>;

/** An element whose names carry the document's one prefix for each namespace. */
interface Resolved {
  name: string;
  attributes: Map<string, string>;
  children: Resolved[];
  text: string;
}

const arrayKinds = new Map<string, XmpArray['kind']>([
  ['rdf:Seq', 'Seq'],
  ['rdf:Bag', 'Bag'],
  ['rdf:Alt', 'Alt'],
]);

/**
 * Reads a packet, in any of the forms that RDF allows, into `document`. Its properties replace those of the same name.
 * The packet may lie within other XML, as it does in SVG.
 */
export function readXmp(xml: string, document: XmpDocument = emptyDocument()): XmpDocument {
  // Many writers forget to declare a standard prefix.
  const root = resolve(parseXml(xml), standardNamespaces, prefixChooser(document));
  const packets = packetsIn(root);
  if (packets.length === 0) throw new SourceCorruptError('The XMP has no rdf:RDF element');
  for (const description of packets.flatMap((packet) => packet.children)) {
    for (const [name, value] of fieldsOf(description)) document.properties.set(name, value);
  }
  return document;
}

const packetsIn = (element: Resolved): Resolved[] =>
  element.name === 'rdf:RDF' ? [element] : element.children.flatMap(packetsIn);

type PrefixChooser = (namespace: string, wanted: string) => string;

function prefixChooser({ namespaces }: XmpDocument): PrefixChooser {
  const prefixes = new Map([...standardNamespaces, ...namespaces].map(([prefix, namespace]) => [namespace, prefix]));
  return (namespace, wanted) => {
    let prefix = prefixes.get(namespace);
    if (prefix) return prefix;
    prefix = isXmlName(wanted) && !/^xml/i.test(wanted) ? wanted : 'ns';
    while (standardNamespaces.has(prefix) || namespaces.has(prefix)) prefix += String(namespaces.size + 1);
    prefixes.set(namespace, prefix);
    namespaces.set(prefix, namespace);
    return prefix;
  };
}

function resolve(element: XmlElement, outer: Scope, prefixFor: PrefixChooser): Resolved {
  const written = Object.entries(element.attributes).map(([name, value = '']) => [name, value] as const);
  const isDeclaration = (name: string) => /^xmlns(:|$)/.test(name);
  const declared = written.filter(([name]) => isDeclaration(name)).map(([name, uri]) => [name.slice(6), uri] as const);
  const scope = declared.length > 0 ? new Map([...outer, ...declared]) : outer;

  /** Empty for a name that cannot be written out again. */
  const rename = (name: string): string => {
    const colon = name.indexOf(':');
    const [prefix, local] = [name.slice(0, Math.max(colon, 0)), name.slice(colon + 1)];
    if (!isXmlName(local)) return '';
    const namespace = scope.get(prefix);
    if (namespace) return `${prefixFor(namespace, prefix)}:${local}`;
    return prefix ? '' : local;
  };
  const attributes = written.filter(([name]) => name.includes(':') && !isDeclaration(name));
  return {
    name: rename(element.name),
    attributes: new Map(attributes.map(([name, value]) => [rename(name), value])),
    children: element.children.map((child) => resolve(child, scope, prefixFor)),
    text: element.text,
  };
}

/** `rdf:value` holds a value that has qualifiers, and `rdf:type` a structure's type. The rest of RDF is syntax. */
const isProperty = (name: string): boolean => name !== '' && !/^(xml:|rdf:(?!value$|type$))/.test(name);

function fieldsOf({ attributes, children }: Resolved): XmpFields {
  const fields = [...attributes, ...children.map((child) => [child.name, valueOf(child)] as const)];
  return new Map(fields.filter(([name]) => isProperty(name)));
}

function valueOf(element: Resolved): XmpNode {
  const resource = element.attributes.get('rdf:resource');
  if (resource !== undefined) return resource;
  if (element.attributes.get('rdf:parseType') === 'Resource') return fieldsOf(element);

  const [child] = element.children;
  if (!child) {
    const fields = fieldsOf(element);
    return fields.size > 0 && element.text.trim() === '' ? fields : element.text;
  }
  const kind = arrayKinds.get(child.name);
  if (kind) {
    const items = child.children.map((item) => ({ value: valueOf(item), language: item.attributes.get('xml:lang') }));
    return { kind, items };
  }
  const isNode = child.name === 'rdf:Description' || (element.children.length === 1 && child.children.length > 0);
  return fieldsOf(isNode ? child : element);
}
