import { Parser } from 'htmlparser2';
import { decodeHtml, decodeXml, readTextFile } from '../media/xml/markup.js';
import { localName, visitXml, type Attributes } from '../media/xml/xml.js';
import { escapeAttribute } from '../media/xmp/characters.js';
import { readXmp } from '../media/xmp/read.js';
import { describedProperties, pairOf, type FileMetadata, type Pair } from './file-metadata.js';

/** A page need not mark the end of its head, so reading stops after this many tags. */
const maxHeadTags = 1000;

export async function readHtml(path: string): Promise<FileMetadata> {
  const metas = new Map<string, string>();
  let title: string | undefined;
  let inTitle = false;
  let language: string | undefined;
  let tags = 0;
  const parser: Parser = new Parser({
    onopentag(name, attributes: Attributes) {
      if (name === 'body' || ++tags > maxHeadTags) parser.pause();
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

const maxPackets = 100;

/** Reads an SVG's size and title, and the XMP in any XML file. */
export async function readXml(path: string): Promise<FileMetadata> {
  const xml = decodeXml(await readTextFile(path));
  const ancestors: { name: string; attributes: Attributes }[] = [];
  const texts = new Map<string, string>();
  const packets: Buffer[] = [];
  // Packets repeat their ancestors' namespaces and may be nested, so together they could be far larger than the file.
  let packetBudget = xml.length + 256 * 1024;
  let root: (typeof ancestors)[number] | undefined;
  visitXml(xml, {
    open(name, attributes) {
      ancestors.push({ name: localName(name), attributes });
      root ??= ancestors[0];
    },
    text(text) {
      const element = ancestors[1]?.name ?? '';
      if (ancestors.length === 2 && root?.name === 'svg') texts.set(element, (texts.get(element) ?? '') + text);
    },
    close(_, outerXml) {
      if (ancestors.pop()?.name !== 'RDF' || packets.length === maxPackets || packetBudget < 0) return;
      const packet = withNamespaces(outerXml(), ancestors);
      packets.push(Buffer.from(packet));
      packetBudget -= packet.length;
    },
  });
  // A sidecar is nothing but XMP, so a fault in its XMP is a fault in the source.
  if (packets.length > 0 && /^(xmpmeta|xapmeta|RDF)$/.test(root?.name ?? '')) return { sidecar: readXmp(xml) };
  const properties = describedProperties({ title: texts.get('title')?.trim(), summary: texts.get('desc')?.trim() });
  return { packets, pixels: root?.name === 'svg' ? svgSize(root.attributes) : undefined, properties };
}

/** Makes a packet of an `rdf:RDF` element by wrapping it in the namespace declarations of its ancestors. */
function withNamespaces(rdf: string, ancestors: { attributes: Attributes }[]): string {
  const inherited = new Map(ancestors.flatMap(({ attributes }) => Object.entries(attributes)));
  const declarations = [...inherited]
    .filter(([name]) => /^xmlns(:|$)/.test(name))
    .map(([name, uri = '']) => ` ${name}="${escapeAttribute(uri)}"`);
  return `<packet${declarations.join('')}>${rdf}</packet>`;
}

const pixelsPerUnit: Record<string, number> = { px: 1, in: 96, cm: 96 / 2.54, mm: 96 / 25.4, pt: 96 / 72, pc: 16 };

function lengthOf(text: string | undefined): number | undefined {
  const [, value, unit = 'px'] = /^([\d.]+)\s*(px|in|cm|mm|pt|pc)?$/.exec(text?.trim() ?? '') ?? [];
  return Number(value) * (pixelsPerUnit[unit] ?? 1) || undefined;
}

/** Returns the size in CSS pixels. A side that is missing or is a percentage is derived from the view box. */
function svgSize(attributes: Attributes): Pair | undefined {
  const [, , boxWidth = NaN, boxHeight = NaN] = (attributes.viewBox ?? '')
    .trim()
    .split(/[\s,]+/)
    .map(Number);
  const [width, height] = [lengthOf(attributes.width), lengthOf(attributes.height)];
  const scale = width ? width / boxWidth : height ? height / boxHeight : 1;
  return pairOf(Math.round(width ?? boxWidth * scale), Math.round(height ?? boxHeight * scale));
}
