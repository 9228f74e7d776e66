import { ClientError, SourceCorruptError } from '../../../shared/protocol/errors.js';
import type { Warn } from '../../../shared/protocol/warnings.js';
import { decodeXml } from '../xml/markup.js';
import { isXmlName } from './characters.js';
import { emptyDocument, type XmpArray, type XmpDocument, type XmpFields, type XmpNode } from './model.js';
import { standardNamespaces } from './namespaces.js';
import { parseXmlTree, type XmlTree } from './xml-tree.js';

/**
 * Reads a packet, in any of the forms that RDF allows, into `document`. Its properties replace those of the same name.
 * A malformed packet throws, and adds no property.
 */
export function readXmp(xmp: string | Uint8Array, document: XmpDocument = emptyDocument()): XmpDocument {
  addPacket(xmp, document, prefixChooser(document));
  return document;
}

function addPacket(xmp: string | Uint8Array, document: XmpDocument, prefixFor: PrefixChooser): void {
  // A packet that was copied out of a file may still have its padding of zero bytes.
  const xml = (typeof xmp === 'string' ? xmp : decodeXml(xmp)).replace(/(?<!\0)\0+$/, '');
  // Many writers forget to declare a standard prefix.
  const scope = { declared: standardNamespaces };
  const packets = xml.includes('<') ? packetsIn(resolve(parseXmlTree(xml), scope, prefixFor)) : [];
  if (packets.length === 0) throw new SourceCorruptError('The XMP has no rdf:RDF element');
  for (const fields of packets.flatMap(childrenOf).map(fieldsOf)) {
    for (const [name, value] of fields) document.properties.set(name, value);
  }
}

/**
 * Reads the packets that are embedded in a file. A malformed packet is left out whole and reported in `faults`, because
 * the rest of the file is still usable.
 */
export function readEmbeddedXmp(packets: Uint8Array[], warn?: Warn): { document: XmpDocument; faults: ClientError[] } {
  const document = emptyDocument();
  const faults: ClientError[] = [];
  let prefixFor: PrefixChooser | undefined;
  const leftOut = (cause: string) => warn?.('MetadataDropped', `An embedded XMP packet was left out. ${cause}`);
  for (const packet of packets) {
    const xml = embeddedText(packet);
    // Without RDF it holds no property that could be lost, so it is not among the faults.
    if (!xml.includes('RDF')) {
      if (!isPlaceholder(packet)) leftOut('It has no rdf:RDF element');
      continue;
    }
    try {
      addPacket(xml, document, (prefixFor ??= prefixChooser(document)));
    } catch (error) {
      if (!(error instanceof ClientError)) throw error;
      faults.push(error);
      leftOut(error.message);
    }
  }
  // This property points at the second half of a JPEG's packet, which has now been joined to the first.
  document.properties.delete('xmpNote:HasExtendedXMP');
  return { document, faults };
}

/** Some writers reserve the space for a packet, and put nothing in it but its wrapper and padding. */
const isPlaceholder = (packet: Uint8Array): boolean =>
  decodeXml(packet).replace(/<(\?|\/?x:x[am]pmeta)[^<>]*>|[\s\0]+/g, '') === '';

/**
 * Tolerates two faults of cameras and exporters that lose nothing, since nobody can edit an embedded packet by hand:
 * leftover bytes around the packet, and a bare ampersand, as in a credit for "Smith & Sons".
 */
function embeddedText(packet: Uint8Array): string {
  // Leftover bytes could make UTF-8 look like another encoding. In UTF-16 and UTF-32, a zero byte comes at once.
  const text = decodeXml(packet.indexOf(0) > 8 ? packet.subarray(0, packet.lastIndexOf(0x3e) + 1) : packet);
  const trailer = text.lastIndexOf('<?xpacket end');
  return text
    .slice(Math.max(text.indexOf('<'), 0), trailer < 0 ? text.lastIndexOf('>') + 1 : trailer)
    .replace(/<!\[CDATA\[.*?(?:\]\]>|$)|&(?![#\w.:-]+;)/gs, (found) => (found === '&' ? '&amp;' : found));
}

const invalid = (cause: string) => new SourceCorruptError(`The XMP is invalid: ${cause.slice(0, 300)}`);

/** The namespaces that an element declares, by prefix, and those of its ancestors. */
interface Scope {
  declared: ReadonlyMap<string, string>;
  outer?: Scope;
}

const lookUp = (prefix: string, { declared, outer }: Scope): string | undefined =>
  declared.get(prefix) ?? (outer && lookUp(prefix, outer));

/** An element whose names carry the document's one prefix for each namespace. */
interface Resolved {
  name: string;
  attributes: Map<string, string>;
  children: Resolved[];
  text: string;
}

type PrefixChooser = (namespace: string, wanted: string) => string;

/** The chosen prefix is copied into every name, also where the packet uses a shorter one for the same namespace. */
const maxPrefixLength = 64;

/** Gives each namespace its standard prefix, or else the one that the packet uses if that is still free. */
function prefixChooser({ namespaces }: XmpDocument): PrefixChooser {
  const prefixes = new Map([...standardNamespaces, ...namespaces].map(([prefix, namespace]) => [namespace, prefix]));
  return (namespace, wanted) => {
    let prefix = prefixes.get(namespace);
    if (prefix) return prefix;
    prefix = wanted.length <= maxPrefixLength && isXmlName(wanted) && !/^xml/i.test(wanted) ? wanted : 'ns';
    while (standardNamespaces.has(prefix) || namespaces.has(prefix)) prefix += String(namespaces.size + 1);
    prefixes.set(namespace, prefix);
    namespaces.set(prefix, namespace);
    return prefix;
  };
}

function resolve(element: XmlTree, outer: Scope, prefixFor: PrefixChooser): Resolved {
  const isDeclaration = (name: string) => /^xmlns(:|$)/.test(name);
  const declarations = element.attributes.filter(([name]) => isDeclaration(name));
  const scope =
    declarations.length > 0
      ? { declared: new Map(declarations.map(([name, uri]) => [name.slice(6), uri])), outer }
      : outer;

  function rename(name: string): string {
    const colon = name.indexOf(':');
    const [prefix, local] = [name.slice(0, Math.max(colon, 0)), name.slice(colon + 1)];
    if (!isXmlName(local)) throw invalid(`${name} is not a legal name`);
    const namespace = lookUp(prefix, scope);
    if (namespace) return `${prefixFor(namespace, prefix)}:${local}`;
    if (prefix) throw invalid(`the prefix of ${name} is not declared with xmlns:${prefix}`);
    return local;
  }

  const name = rename(element.name);
  const attributes = new Map<string, string>();
  for (const [written, value] of element.attributes) {
    if (isDeclaration(written)) continue;
    if (written.includes(':')) {
      const key = rename(written);
      if (attributes.has(key)) throw invalid(`<${name}> has the attribute ${key} twice`);
      attributes.set(key, value);
    } else if (name === 'rdf:Description' && !/^(about|id)$/i.test(written)) {
      // Old packets write `about` without its prefix. Any other such attribute was meant to be a property.
      throw invalid(`the property ${written} has no prefix`);
    }
  }
  const children = element.children.map((child) => resolve(child, scope, prefixFor));
  return { name, attributes, children, text: element.text };
}

const packetsIn = (element: Resolved): Resolved[] =>
  element.name === 'rdf:RDF' ? [element] : element.children.flatMap(packetsIn);

/** Returns the children of an element in which RDF allows no text. */
function childrenOf({ name, children, text }: Resolved): Resolved[] {
  if (text.trim() !== '') throw invalid(`<${name}> holds stray text: ${JSON.stringify(text.trim().slice(0, 40))}`);
  return children;
}

/** `rdf:value` holds a value that has qualifiers, and `rdf:type` a structure's type. The rest of RDF is syntax. */
const isProperty = (name: string): boolean => !/^(xml:|rdf:(?!value$|type$))/.test(name);

function fieldsOf(element: Resolved): XmpFields {
  const fields = [...element.attributes, ...childrenOf(element).map((child) => [child.name, valueOf(child)] as const)];
  return new Map(fields.filter(([name]) => isProperty(name)));
}

const arrayKinds = new Map<string, XmpArray['kind']>([
  ['rdf:Seq', 'Seq'],
  ['rdf:Bag', 'Bag'],
  ['rdf:Alt', 'Alt'],
]);

function valueOf(element: Resolved): XmpNode {
  const resource = element.attributes.get('rdf:resource');
  if (resource !== undefined) return resource;
  if (element.attributes.get('rdf:parseType') === 'Resource') return fieldsOf(element);
  if (element.children.length === 0 && element.text.trim() !== '') return element.text;

  const [child, sibling] = childrenOf(element);
  if (!child) {
    const fields = fieldsOf(element);
    return fields.size > 0 ? fields : element.text;
  }
  const kind = arrayKinds.get(child.name);
  if (sibling && (kind || child.name === 'rdf:Description')) {
    throw invalid(`<${element.name}> holds <${sibling.name}> after its value`);
  }
  if (kind) {
    const items = childrenOf(child).map((item) => ({
      value: valueOf(item),
      language: item.attributes.get('xml:lang'),
    }));
    return { kind, items };
  }
  const isNode = child.name === 'rdf:Description' || (!sibling && child.children.length > 0);
  return fieldsOf(isNode ? child : element);
}
