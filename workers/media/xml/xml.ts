import { Parser } from 'htmlparser2';
import { SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import { decodeText } from '../../../shared/text/decode.js';
import { expandEntities } from './xml-entities.js';

export const deepestNesting = 1000;

export type Attributes = Record<string, string | undefined>;

/** Names come as written, with their prefix. */
export interface XmlVisitor {
  open?(name: string, attributes: Attributes): void;
  text?(text: string): void;
  close?(name: string): void;
}

export interface XmlElement {
  name: string;
  attributes: Attributes;
  children: XmlElement[];
  /** The element's own text, without that of its children. */
  text: string;
}

export const localName = (name: string): string => name.slice(name.indexOf(':') + 1);

/** An attribute by its local name, since each document chooses its own prefixes. */
export function attributeOf(attributes: Attributes, name: string): string | undefined {
  return attributes[name] ?? Object.entries(attributes).find(([key]) => localName(key) === name)?.[1];
}

/** The text of an XML file, in the encoding that it shows or declares. */
export function decodeXml(bytes: Uint8Array, statedCharset?: string): string {
  const start = Buffer.from(bytes.subarray(0, 200)).toString('latin1');
  return decodeText(bytes, /^\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)/.exec(start)?.[1] ?? statedCharset);
}

/** Walks a document without building it. One with an element that is never closed is `SourceCorrupt`. */
export function visitXml(xml: string, visitor: XmlVisitor): void {
  const text = expandEntities(xml.replace(/\r\n?/g, '\n'));
  let depth = 0;
  let selfClosing = false;
  const parser: Parser = new Parser(
    {
      onopentag(name, attributes) {
        if (++depth > deepestNesting) {
          throw new SourceUnsupportedError(`The XML nests deeper than the limit of ${deepestNesting}`);
        }
        selfClosing = text[parser.endIndex - 1] === '/';
        visitor.open?.(name, attributes);
      },
      ontext(data) {
        if (depth > 0) visitor.text?.(data);
      },
      onclosetag(name, implied) {
        if (implied && !selfClosing) {
          throw new SourceCorruptError(`The XML is damaged or cut off: <${name.slice(0, 100)}> is never closed`);
        }
        selfClosing = false;
        depth--;
        visitor.close?.(name);
      },
    },
    { xmlMode: true },
  );
  parser.end(text);
}

/** A small document as a tree, under a root with no name. */
export function parseXml(xml: string): XmlElement {
  const root: XmlElement = { name: '', attributes: {}, children: [], text: '' };
  const parents: XmlElement[] = [];
  let current = root;
  visitXml(xml, {
    open(name, attributes) {
      const element = { name, attributes, children: [], text: '' };
      current.children.push(element);
      parents.push(current);
      current = element;
    },
    text: (text) => (current.text += text),
    close: () => (current = parents.pop() ?? root),
  });
  return root;
}

/** The outermost elements of a local name, in document order. */
export function findElements(parent: XmlElement, name: string): XmlElement[] {
  return parent.children.flatMap((child) => (localName(child.name) === name ? [child] : findElements(child, name)));
}
