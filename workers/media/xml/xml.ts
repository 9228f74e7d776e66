import { Parser } from 'htmlparser2';
import { SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import { checkXmlDepth } from './markup.js';
import { expandEntities } from './xml-entities.js';

// SVG, Office and other documents are streamed through htmlparser2, as they can be large. XMP has its own, stricter parser.

export type Attributes = Record<string, string | undefined>;

/** A visitor gets names as they are written, with their prefix. */
export interface XmlVisitor {
  open?(name: string, attributes: Attributes): void;
  text?(text: string): void;
  /** `outerXml` returns the markup of the element that has just ended. */
  close?(name: string, outerXml: () => string): void;
}

export interface XmlElement {
  name: string;
  attributes: Attributes;
  children: XmlElement[];
  /** The element's own text, without that of its children. */
  text: string;
}

export const localName = (name: string): string => name.slice(name.indexOf(':') + 1);

/** Finds an attribute by its local name, since each document chooses its own prefixes. */
export function attributeOf(attributes: Attributes, name: string): string | undefined {
  return attributes[name] ?? Object.entries(attributes).find(([key]) => localName(key) === name)?.[1];
}

/** Walks a document without building a tree. An element that is never closed makes it `SourceCorrupt`. */
export function visitXml(xml: string, visitor: XmlVisitor): void {
  const text = expandEntities(xml.replace(/\r\n?/g, '\n'));
  /** Where each open element starts. */
  const starts: number[] = [];
  // The parser's positions fall short if a closing tag has a space before its `>`.
  const outerXml = () => text.slice(text.indexOf('<', starts.at(-1)), text.indexOf('>', parser.endIndex) + 1);
  let selfClosing = false;
  const parser: Parser = new Parser(
    {
      onopentag(name, attributes) {
        checkXmlDepth(starts.push(parser.startIndex));
        selfClosing = text[parser.endIndex - 1] === '/';
        visitor.open?.(name, attributes);
      },
      ontext(data) {
        if (starts.length > 0) visitor.text?.(data);
      },
      onclosetag(name, implied) {
        if (implied && !selfClosing) {
          throw new SourceCorruptError(`The XML is damaged or cut off: <${name.slice(0, 100)}> is never closed`);
        }
        selfClosing = false;
        visitor.close?.(name, outerXml);
        starts.pop();
      },
    },
    { xmlMode: true },
  );
  parser.end(text);
}

/** Wraps a visitor so that it gets local names, and does not see the elements in `skipped` or their content. */
export function skipping(skipped: readonly string[], visitor: XmlVisitor): XmlVisitor {
  let depth = 0;
  return {
    open(name, attributes) {
      if (depth > 0 || skipped.includes(localName(name))) depth++;
      else visitor.open?.(localName(name), attributes);
    },
    text(text) {
      if (depth === 0) visitor.text?.(text);
    },
    close(name, outerXml) {
      if (depth > 0) depth--;
      else visitor.close?.(localName(name), outerXml);
    },
  };
}

/** An element takes about 200 bytes in a tree, and far less than one in a zip. */
const maxTreeElements = 1_000_000;

/** Parses a small document into a tree, under a root with no name. */
export function parseXml(xml: string): XmlElement {
  const root: XmlElement = { name: '', attributes: {}, children: [], text: '' };
  const parents: XmlElement[] = [];
  let current = root;
  let count = 0;
  visitXml(xml, {
    open(name, attributes) {
      if (++count > maxTreeElements) {
        throw new SourceUnsupportedError(`The XML has more elements than the limit of ${maxTreeElements}`);
      }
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

/** Finds the outermost elements with a local name, in document order. */
export function findElements(parent: XmlElement, name: string): XmlElement[] {
  const found: XmlElement[] = [];
  const search = ({ children }: XmlElement): void => {
    for (const child of children) {
      if (localName(child.name) === name) found.push(child);
      else search(child);
    }
  };
  search(parent);
  return found;
}
