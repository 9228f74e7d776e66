import type { Size } from '../imaging/geometry.js';
import type { Attributes } from '../xml/xml.js';
import type { Drawing } from './drawing.js';
import { applied, boundsOf, flatten, lengthAlong, translation } from './geometry.js';
import { lengthOf, listOf, type Box } from './lengths.js';
import type { Style } from './style.js';
import { hasCssTransform, transformOf } from './transforms.js';
import { isElement, type SvgElement } from './tree.js';
import { solved, unquoted } from './values.js';

export const neverDrawn = /^(style|script|title|desc|metadata|font|font-face|animate\w*|set)$/;

/** The box around an element's shapes, unless it holds something that is not measured here, such as text. */
function boundsOfElement(element: SvgElement, style: Style, viewport: Size, drawing: Drawing): Box | undefined {
  if (element.name !== 'g') {
    const vertices = flatten(element.name, style.own, viewport, drawing.budgets.steps);
    return vertices && boundsOf(vertices);
  }
  const corners = [];
  for (const child of element.children.filter(isElement).filter(({ name }) => !neverDrawn.test(name))) {
    const childStyle = drawing.styleOf(child, style);
    const box = boundsOfElement(child, childStyle, viewport, drawing);
    if (!box) return undefined;
    const reference = childStyle.own['transform-box'] === 'fill-box' ? box : { ...viewport, x: 0, y: 0 };
    const matrix = transformOf(childStyle, reference) ?? translation(0, 0);
    for (const x of [box.x, box.x + box.width]) {
      for (const y of [box.y, box.y + box.height]) corners.push(applied(matrix, { x, y }));
    }
  }
  return boundsOf(corners);
}

/** Moves into attributes what librsvg does not read from CSS, or does not read at all. */
export function attributesOf(element: SvgElement, style: Style, viewport: Size, drawing: Drawing): Attributes {
  const { own, fontSize } = style;
  const attributes: Attributes = { ...style.attributes };
  attributes.requiredFeatures = attributes.requiredExtensions = attributes.systemLanguage = undefined;
  if (own.d?.startsWith('path(')) attributes.d = unquoted(own.d.slice('path('.length, -1));
  for (const name of ['x', 'y', 'width', 'height', 'cx', 'cy', 'x1', 'x2', 'y1', 'y2']) {
    const whole = /x|width/.test(name) ? viewport.width : viewport.height;
    if (own[name]?.includes('(')) attributes[name] = solved(own[name], fontSize, whole);
  }
  if (element.parent && hasCssTransform(style)) {
    const isOwnBox = /^(fill|stroke|content|border)-box$/.test(own['transform-box'] ?? '');
    const box = isOwnBox ? boundsOfElement(element, style, viewport, drawing) : { ...viewport, x: 0, y: 0 };
    const matrix = box && transformOf(style, box);
    if (matrix) attributes.transform = `matrix(${matrix.join()})`;
    else drawing.notDrawn('a CSS transform');
  }
  const statedLength = Number(attributes.pathLength);
  if (statedLength > 0 && own['stroke-dasharray']) {
    const scale = lengthAlong(flatten(element.name, own, viewport, drawing.budgets.steps) ?? []) / statedLength;
    for (const name of ['stroke-dasharray', 'stroke-dashoffset']) {
      const lengths = listOf(own[name]).map((length) => (lengthOf(length) ?? 0) * scale);
      if (lengths.length > 0) attributes.style = `${attributes.style ?? ''};${name}:${lengths.join()}`;
    }
  }
  return attributes;
}

/** An image with one stated side keeps its shape. librsvg would take the other side from its pixels. */
export function missingSideOf(image: Size, { own, fontSize }: Style, viewport: Size): Attributes {
  const [width, height] = [
    lengthOf(own.width, fontSize, viewport.width),
    lengthOf(own.height, fontSize, viewport.height),
  ];
  if (width && height === undefined) return { height: String((width * image.height) / image.width) };
  return height && width === undefined ? { width: String((height * image.width) / image.height) } : {};
}
