import { localName, visitXml, type Attributes } from '../xml/xml.js';
import { budgetOf } from './budget.js';

const maxElements = 200_000;
const svgNamespace = 'http://www.w3.org/2000/svg';
export const htmlNamespace = 'http://www.w3.org/1999/xhtml';

export interface SvgElement {
  /** Without its prefix. */
  name: string;
  language: 'svg' | 'html' | 'other';
  /** `xlink:href` is filed as `href`, whatever its prefix. */
  attributes: Attributes;
  children: SvgNode[];
  parent?: SvgElement;
  /** The element before it under the same parent. */
  previous?: SvgElement;
}

export type SvgNode = SvgElement | string;

export interface SvgTree {
  root: SvgElement;
  /** In document order. */
  elements: SvgElement[];
  byId: Map<string, SvgElement>;
}

export const isElement = (node: SvgNode): node is SvgElement => typeof node !== 'string';

export const textOf = (node: SvgNode): string => (isElement(node) ? node.children.map(textOf).join('') : node);

/** The element that a `use` or a `textPath` names within the file. */
export function targetOf({ attributes }: SvgElement, { byId }: SvgTree): SvgElement | undefined {
  const href = attributes.href?.trim();
  return href?.startsWith('#') ? byId.get(href.slice(1)) : undefined;
}

export function parseSvg(markup: string): SvgTree | undefined {
  const spend = budgetOf(maxElements, 'elements');
  const elements: SvgElement[] = [];
  const byId = new Map<string, SvgElement>();
  /** For each `xmlns` attribute, its values in the open elements. */
  const namespaces = new Map<string, string[]>();
  const declarationsIn = (attributes: Attributes) => Object.keys(attributes).filter((key) => key.startsWith('xmlns'));
  let parent: SvgElement | undefined;
  let previous: SvgElement | undefined;
  visitXml(markup, {
    open(name, attributes) {
      spend(1);
      for (const key of declarationsIn(attributes)) {
        if (!namespaces.has(key)) namespaces.set(key, []);
        namespaces.get(key)?.push(attributes[key] ?? '');
      }
      const link = Object.keys(attributes).find((key) => key.endsWith(':href'));
      if (link) attributes.href ??= attributes[link];
      const namespace = namespaces.get(name.includes(':') ? `xmlns:${name.split(':')[0]}` : 'xmlns')?.at(-1);
      const language =
        !namespace || namespace === svgNamespace ? 'svg' : namespace === htmlNamespace ? 'html' : 'other';
      const element: SvgElement = { name: localName(name), language, attributes, children: [], parent, previous };
      if (attributes.id && !byId.has(attributes.id)) byId.set(attributes.id, element);
      elements.push(element);
      parent?.children.push(element);
      [parent, previous] = [element, undefined];
    },
    text: (text) => parent?.children.push(text),
    close() {
      for (const key of declarationsIn(parent?.attributes ?? {})) namespaces.get(key)?.pop();
      [parent, previous] = [parent?.parent, parent];
    },
  });
  return elements[0] && { root: elements[0], elements, byId };
}

export const escapeXml = (text: string): string => text.replace(/[&<>"]/g, (found) => `&#${found.charCodeAt(0)};`);

/** Writes an element. Attributes of other namespaces are left out, since their prefixes are not declared. */
export function tag(name: string, attributes: Attributes, content = ''): string {
  let start = name;
  for (const [key, value] of Object.entries(attributes)) {
    const isKept = value !== undefined && key !== 'xmlns' && (!key.includes(':') || key.startsWith('xml:'));
    if (isKept) start += ` ${key}="${escapeXml(value)}"`;
  }
  if (name === 'svg') start += ` xmlns="${svgNamespace}"`;
  return `<${start}>${content}</${name}>`;
}
