// Writes each element as librsvg can draw it: with its style inline, and with nothing that it would leave out.
import type { Size } from '../imaging/geometry.js';
import type { Attributes } from '../xml/xml.js';
import { attributesOf, missingSideOf, neverDrawn } from './attributes.js';
import type { Drawing } from './drawing.js';
import { filterElementOf } from './filters.js';
import { drawForeignObject } from './html/index.js';
import { paintOf } from './html/boxes.js';
import { boxAttributes, lengthOf, listOf, viewBoxOf } from './lengths.js';
import type { Style } from './style.js';
import { drawText } from './text.js';
import { rootTransformOf } from './transforms.js';
import { htmlNamespace, isElement, tag, targetOf, textOf, type SvgElement } from './tree.js';

/** Where an element stands. */
interface Place {
  viewport: Size;
  /** It is in `defs` or a `symbol`, where only a `use` can make it seen. */
  isTemplate?: boolean;
  isClip?: boolean;
  /** The targets of the `use` elements for which it is being copied. */
  copiedFor: SvgElement[];
}

const maxUseDepth = 20;

function passesConditions({ attributes: { requiredExtensions, systemLanguage } }: SvgElement): boolean {
  if (requiredExtensions !== undefined && requiredExtensions.trim() !== htmlNamespace) return false;
  return systemLanguage === undefined || listOf(systemLanguage).some((language) => /^en(-|$)/i.test(language));
}

function warnOfFeatures({ name, attributes: { href } }: SvgElement, { own }: Style, { warn, notDrawn }: Drawing): void {
  const references = ['fill', 'stroke', 'filter', 'mask', 'clip-path'].map((property) => own[property] ?? '');
  const usesLink = /^(use|pattern|\w+Gradient|filter)$/.test(name) && /^\s*[^#\s]/.test(href ?? '');
  if (usesLink || references.some((value) => /url\(\s*["']?(?!#|data:)[^"'\s]/.test(value))) {
    warn('ExternalResourceSkipped', 'The SVG refers to a part of another file, which was not loaded');
  }
  if (/^(mesh\w*radient|hatch)$/.test(name)) notDrawn(`<${name}>`);
  if (/(circle|ellipse|inset|polygon|path|rect|xywh)\(/.test(own['clip-path'] ?? ''))
    notDrawn('a CSS shape as clip-path');
  if (/gradient\(|data:/.test(`${own.mask ?? ''}${own['mask-image'] ?? ''}`)) notDrawn('a CSS image as a mask');
  if (own['offset-path']?.includes('(')) notDrawn('offset-path');
}

/** A rectangle that covers the root's viewport, with the bars beside a view box of another shape. */
function backgroundOf(style: Style, size: Size, drawing: Drawing): string {
  if (style.own['background-image']?.includes('(')) drawing.notDrawn("the root's background-image");
  const fill = paintOf(style.own['background-color'], style);
  const box = viewBoxOf(style.attributes.viewBox) ?? { x: 0, y: 0, ...size };
  const side = Math.max(size.width, size.height) * Math.max(box.width / size.width, box.height / size.height);
  // A drawing with no size gets one later, from what it paints, to which a percentage adds nothing.
  const cover = style.attributes.viewBox
    ? boxAttributes({ x: box.x - side, y: box.y - side, width: 3 * side, height: 3 * side })
    : 'width="100%" height="100%"';
  const paint = { fill, style: 'stroke:none;fill-opacity:1;visibility:visible' };
  return fill && /^[#\w]/.test(fill) ? tag('g', paint, `<rect ${cover}/>`) : '';
}

/** `inherits` says whether an element may look different under each `use`, in ways that librsvg cannot work out. */
export async function writeRoot(style: Style, size: Size, inherits: (it: SvgElement) => boolean, drawing: Drawing) {
  const definitions: string[] = [];

  function withFilter(attributes: Attributes, own: Style): Attributes {
    const id = `renditor-${definitions.length}`;
    const filter = own.own.filter && filterElementOf(own, id);
    if (!filter) return attributes;
    definitions.push(filter);
    return { ...attributes, style: `${attributes.style ?? ''};filter:url(#${id})` };
  }

  async function copyFor(use: SvgElement, useStyle: Style, place: Place): Promise<string | undefined> {
    const target = targetOf(use, drawing.tree);
    if (!target || place.isTemplate || !inherits(target)) return use.attributes.href;
    if (place.copiedFor.includes(target) || place.copiedFor.length >= maxUseDepth) return undefined;
    const index = definitions.push('') - 1;
    const id = `renditor-${index}`;
    definitions[index] = await write(target, useStyle, { ...place, copiedFor: [...place.copiedFor, target] }, id);
    return `#${id}`;
  }

  async function writeChildren(element: SvgElement, own: Style, place: Place): Promise<string> {
    const children = element.children.filter(isElement);
    const isChosen = (it: SvgElement) => it.language === 'svg' && !neverDrawn.test(it.name) && passesConditions(it);
    let content = '';
    for (const child of element.name === 'switch' ? children.filter(isChosen).slice(0, 1) : children) {
      content += await write(child, own, place);
    }
    return content;
  }

  async function write(element: SvgElement, parent: Style, place: Place, copyId?: string): Promise<string> {
    const { name } = element;
    if (element.language !== 'svg' || neverDrawn.test(name) || !passesConditions(element)) return '';
    const computed = drawing.styleOf(element, parent);
    const attributes = withFilter(attributesOf(element, computed, place.viewport, drawing), computed);
    if (place.copiedFor.length > 0) attributes.id = copyId;
    const own = { ...computed, attributes };
    const isUnseen = place.isTemplate === true || computed.own.display === 'none';
    if (!isUnseen) warnOfFeatures(element, computed, drawing);
    if (name === 'flowRoot' && !isUnseen && textOf(element).trim()) drawing.notDrawn("Inkscape's flowed text");
    if (name === 'flowRoot' || (isUnseen && /^(text|foreignObject)$/.test(name))) return '';
    if (name === 'use' || (name === 'feImage' && targetOf(element, drawing.tree))) {
      attributes.href = await copyFor(element, own, { ...place, isTemplate: isUnseen });
    } else if (name === 'image' || name === 'feImage') {
      const image = await drawing.embedImage(attributes.href);
      attributes.href = image?.href;
      if (image && name === 'image') Object.assign(attributes, missingSideOf(image, computed, place.viewport));
    }
    drawing.budgets.output(
      Object.entries(attributes).reduce((sum, [key, value = '']) => sum + (key.includes(':') ? 0 : value.length), 0),
    );
    if (name === 'text') return drawText(element, own, place.viewport, drawing, place.isClip === true);
    if (name === 'foreignObject') return drawForeignObject(element, own, place.viewport, drawing);

    const isResource = /^(pattern|marker|mask|clipPath|filter)$/.test(name);
    const isTemplate = !isResource && (isUnseen || name === 'defs' || (name === 'symbol' && !copyId));
    const viewport = name === 'svg' || name === 'symbol' ? viewportOf(own, place.viewport) : place.viewport;
    const inner = { ...place, viewport, isTemplate, isClip: name === 'clipPath' };
    return tag(name === 'switch' ? 'g' : name, attributes, await writeChildren(element, own, inner));
  }

  const place = { viewport: viewBoxOf(style.attributes.viewBox) ?? size, copiedFor: [] };
  const content = await writeChildren(drawing.tree.root, style, place);
  const attributes = withFilter(attributesOf(drawing.tree.root, style, place.viewport, drawing), style);
  const painted = tag('g', { transform: rootTransformOf(style, size) }, backgroundOf(style, size, drawing) + content);
  return tag('svg', { ...attributes, transform: undefined }, painted + tag('defs', {}, definitions.join('')));
}

function viewportOf({ attributes, fontSize }: Style, outer: Size): Size {
  const side = (name: keyof Size) => lengthOf(attributes[name], fontSize, outer[name]) ?? outer[name];
  return viewBoxOf(attributes.viewBox) ?? { width: side('width'), height: side('height') };
}
