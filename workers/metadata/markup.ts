import { Parser } from 'htmlparser2';
import { decodeHtml, readTextFile } from '../media/xml/markup.js';
import { decodeXml, localName, visitXml, type Attributes } from '../media/xml/xml.js';
import { describedProperties } from './description.js';
import { pairOf, type Findings, type Pair } from './findings.js';

/** A page need not say where its head ends. */
const mostHeadTags = 1000;

export async function readHtml(path: string): Promise<Findings> {
  const metas = new Map<string, string>();
  let title: string | undefined;
  let inTitle = false;
  let language: string | undefined;
  let tags = 0;
  const parser: Parser = new Parser({
    onopentag(name, attributes: Attributes) {
      if (name === 'body' || ++tags > mostHeadTags) parser.pause();
      inTitle = name === 'title' && title === undefined;
      if (name === 'html') language = attributes.lang;
      if (name === 'meta' && attributes.content) metas.set(attributes.name?.toLowerCase() ?? '', attributes.content);
    },
    ontext: (text) => inTitle && (title = (title ?? '') + text),
    onclosetag: () => (inTitle = false),
  });
  parser.end(decodeHtml(await readTextFile(path)).replace(/\r\n?/g, '\n'));

  const listOf = (value: string | undefined) => (value ? [value] : []);
  return {
    properties: describedProperties({
      title: title?.replace(/\s+/g, ' ').trim(),
      summary: metas.get('description'),
      authors: listOf(metas.get('author')),
      keywords: listOf(metas.get('keywords')),
      rights: metas.get('copyright'),
      languages: listOf(language),
      tool: metas.get('generator'),
    }),
  };
}

/** Any XML may hold an XMP packet: an SVG does, and a sidecar is nothing else. */
export async function readXml(path: string): Promise<Findings> {
  const xml = decodeXml(await readTextFile(path));
  const ancestors: string[] = [];
  const texts = new Map<string, string>();
  const packets: Buffer[] = [];
  let pixels: Pair | undefined;
  visitXml(xml, {
    open(name, attributes) {
      ancestors.push(localName(name));
      if (ancestors.length === 1 && ancestors[0] === 'svg') pixels = svgSize(attributes);
      if (localName(name) === 'RDF' && packets.length === 0) packets.push(Buffer.from(xml));
    },
    text(text) {
      const [root, element = ''] = ancestors;
      if (ancestors.length === 2 && root === 'svg') texts.set(element, (texts.get(element) ?? '') + text);
    },
    close: () => ancestors.pop(),
  });
  const properties = describedProperties({ title: texts.get('title')?.trim(), summary: texts.get('desc')?.trim() });
  return { packets, pixels, properties };
}

const pixelsPerUnit: Record<string, number> = { px: 1, in: 96, cm: 96 / 2.54, mm: 96 / 25.4, pt: 96 / 72, pc: 16 };

function lengthOf(text: string | undefined): number | undefined {
  const [, value, unit = 'px'] = /^\s*([\d.]+)\s*(px|in|cm|mm|pt|pc)?\s*$/.exec(text ?? '') ?? [];
  return Number(value) * (pixelsPerUnit[unit] ?? 1) || undefined;
}

/** In CSS pixels. A side that is missing, or a percentage, follows from the view box. */
function svgSize(attributes: Attributes): Pair | undefined {
  const [, , boxWidth = NaN, boxHeight = NaN] = (attributes.viewBox ?? '')
    .trim()
    .split(/[\s,]+/)
    .map(Number);
  const [width, height] = [lengthOf(attributes.width), lengthOf(attributes.height)];
  const scale = width ? width / boxWidth : height ? height / boxHeight : 1;
  return pairOf(Math.round(width ?? boxWidth * scale), Math.round(height ?? boxHeight * scale));
}
