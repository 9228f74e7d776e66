import { createRequire } from 'node:module';
import type * as FastXml from 'fast-xml-parser';
import { SourceCorruptError } from '../../../shared/protocol/errors.js';
import { decodeCodePage } from '../../../shared/text/decode.js';
import { checkXmlDepth } from '../xml/markup.js';
import { expandEntities } from '../xml/xml-entities.js';
import { escapeAttribute } from './characters.js';

// This file is the only user of fast-xml-parser. The library's validator is needed too, because its parser accepts nearly
// anything. The comments below name the faults that both of them miss, and the inputs on which they are slow.

export interface XmlTree {
  name: string;
  attributes: [name: string, value: string][];
  children: XmlTree[];
  /** The element's own text, without that of its children. */
  text: string;
}

let loaded: typeof FastXml | undefined;
/** The library is loaded on first use, since many processes never meet XMP. Its CommonJS build is a single file. */
const fastXml = () => (loaded ??= createRequire(import.meta.url)('fast-xml-parser') as typeof FastXml);

const malformed = (cause: string) => new SourceCorruptError(`The XML is damaged or cut off: ${cause}`);

/** Returns the root element of a well-formed document. Any other document is `SourceCorrupt`. */
export function parseXmlTree(text: string): XmlTree {
  const { xml, restore } = prepare(expandEntities(text.replace(/\r\n?/g, '\n')));
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- it still works, and its successor is another package
  const verdict = fastXml().XMLValidator.validate(xml);
  if (verdict !== true) throw malformed(describeFault(verdict.err));

  // The validator misses what follows a self-closing root, and the parser drops text outside the root unless it is wrapped.
  const [document] = treeOf('', [], parseNodes(`<document>${xml}</document>`), restore).children;
  const [root, second] = document?.children ?? [];
  if (!root || second || document?.text.trim()) throw malformed('there is content outside the root element');
  return root;
}

const specialMarkup = /<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)|<\?.*?(?:\?>|$)|<!/;
const longRun = /(?<![^<>"'\s])[^<>"'\s]{1024}[^<>"'\s]*/;
const needsPreparing = new RegExp(`${specialMarkup.source}|${longRun.source}|\uffff`, 'gs');

/**
 * Rewrites what the library mishandles, and keeps the line numbers.
 * - A processing instruction becomes a comment, because the parser reads past its end if it holds a lone quote.
 * - A long run such as base64 becomes a placeholder, which `restore` replaces. The library builds a value character by
 *   character, at 35 bytes of memory for each, and phones store megabytes of depth maps in XMP.
 */
function prepare(text: string): { xml: string; restore: (value: string) => string } {
  const runs: string[] = [];
  const xml = text.replace(needsPreparing, (found, offset: number) => {
    if (!found.startsWith('<')) return `\uffff${runs.push(found) - 1}\uffff`;
    if (!/^<(!--.*--|!\[CDATA\[.*\]\]|\?.*\?)>$/s.test(found)) {
      throw malformed(`${found.slice(0, 2)} on line ${text.slice(0, offset).split('\n').length} is never closed`);
    }
    return found.startsWith('<?') ? `<!--${found.replace(/[^\n]+/g, '')}-->` : found;
  });
  const restore = (value: string) => value.replace(/\uffff(\d+)\uffff/g, (_, index: string) => runs[+index] ?? '');
  return { xml, restore };
}

function describeFault({ msg, line }: FastXml.ValidationError['err']): string {
  const unclosed =
    /^(?:Unclosed|Expected closing) tag '([^']*)'/.exec(msg) ?? /^Invalid '\[.*"([^"]*)"\]' found/.exec(msg);
  if (unclosed) return `<${unclosed[1]?.slice(0, 100) ?? ''}> is never closed`;
  const cause = msg
    .slice(0, 200)
    .replace(/^Attribute '(.*)' is without value/, 'The value of $1 is not in straight quotes')
    .replace(/\.$/, '');
  return `${cause} (line ${line})`;
}

/** With `preserveOrder`, a node has one key for its name or `#text`, and `:@` for its attributes. */
interface ParsedNode {
  '#text'?: string;
  '#cdata'?: { '#text': string }[];
  ':@'?: { '@_all': XmlTree['attributes'] };
}

function parseNodes(xml: string): ParsedNode[] {
  let attributes: XmlTree['attributes'] = [];
  const parser = new (fastXml().XMLParser)({
    preserveOrder: true,
    ignoreAttributes: false,
    cdataPropName: '#cdata',
    // Every value stays exactly the text that was written. `decodeReferences` is stricter than the library's decoder.
    trimValues: false,
    parseTagValue: false,
    processEntities: false,
    // The library refuses or renames elements with names such as `constructor`.
    transformTagName: (name) => (name.includes(':') ? name : `:${name}`),
    // For each piece of text, the parser lists its element's attribute keys, which is quadratic. So there is only one key.
    transformAttributeName: () => '@_all',
    attributeValueProcessor: (name, value) => (attributes.push([name, value]), attributes),
    jPath: false,
    maxNestedTags: Infinity,
    updateTag(name, path) {
      attributes = [];
      checkXmlDepth((path as FastXml.MatcherView).getDepth() - 1);
      return name;
    },
  });
  return parser.parse(xml) as ParsedNode[];
}

function treeOf(
  name: string,
  attributes: XmlTree['attributes'],
  nodes: ParsedNode[],
  restore: (value: string) => string,
): XmlTree {
  const decode = (value: string) => decodeReferences(restore(value), name);
  const tree: XmlTree = { name, attributes: attributes.map(([key, it]) => [key, decode(it)]), children: [], text: '' };
  for (const node of nodes) {
    if (node['#text'] !== undefined) tree.text += decode(node['#text']);
    else if (node['#cdata']) tree.text += node['#cdata'][0]?.['#text'] ?? '';
    else {
      const [[key, children]] = Object.entries(node) as [[string, ParsedNode[]]];
      tree.children.push(treeOf(key.replace(/^:/, ''), node[':@']?.['@_all'] ?? [], children, restore));
    }
  }
  return tree;
}

const predefinedEntities = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }));

/** The validator does not look inside attribute values, and accepts entities that were never declared. */
function decodeReferences(value: string, element: string): string {
  return value.replace(/&#(\d+|x[\da-fA-F]+);|&([\w.:-]+);|[&<]/g, (found, number?: string, entity?: string) => {
    const code = number === undefined ? NaN : Number(`0${number}`);
    // No text means a C1 control character. As in browsers, the number is taken for Windows-1252.
    if (code >= 0x80 && code < 0xa0) return decodeCodePage(Uint8Array.of(code), 'cp1252');
    const character = code <= 0x10ffff ? String.fromCodePoint(code) : predefinedEntities.get(entity ?? '');
    if (character !== undefined) return character;
    const place = `${found.slice(0, 100)} in <${element.slice(0, 100)}>`;
    if (found.length > 1) throw malformed(`${place} is not defined in XML; write the character itself`);
    throw malformed(`${place} must be written as ${found === '&' ? '&amp;' : '&lt;'}`);
  });
}

/** A node for `buildXml`, in the library's ordered form. */
export type OutputNode = Record<string, unknown>;

/** `content` is the child elements, or text that has been escaped. */
export function element(name: string, content: OutputNode[] | string, attributes?: Record<string, string>): OutputNode {
  // The builder would write `<a/>` for an empty text too. The NUL prevents that, and `buildXml` removes it.
  return { [name]: typeof content === 'string' ? [{ '#text': content || '\0' }] : content, ':@': attributes };
}

/** Writes an element on one line, or with each level indented by one space. */
export function buildXml(root: OutputNode, layout: 'compact' | 'indented'): string {
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- it is a re-export of fast-xml-builder
  const builder = new (fastXml().XMLBuilder)({
    preserveOrder: true,
    ignoreAttributes: false,
    attributeNamePrefix: '',
    suppressEmptyNode: true,
    format: layout === 'indented',
    indentBy: ' ',
    maxNestedTags: Infinity,
    processEntities: false,
    attributeValueProcessor: (_, value) => escapeAttribute(value as string),
  });
  // The builder always escapes apostrophes in attributes. Adobe's writers do not, and workers' tests compare bytes.
  return builder.build([root]).trimStart().replaceAll('&apos;', "'").replaceAll('\0', '');
}
