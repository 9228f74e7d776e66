// Turns CSS transforms, with their origin, into the one matrix that librsvg can apply.
import type { Size } from '../imaging/geometry.js';
import { product, rotation, translation, type Matrix } from './geometry.js';
import { lengthOf, listOf, viewBoxOf, type Box } from './lengths.js';
import type { Style } from './style.js';

const radiansPerUnit = new Map(Object.entries({ rad: 1, turn: 2 * Math.PI, grad: Math.PI / 200 }));
export const angleOf = (text = '0') =>
  parseFloat(text) * (radiansPerUnit.get(/[a-z]{3,4}$/.exec(text)?.[0] ?? '') ?? Math.PI / 180);
export const factorOf = (text = '1') => parseFloat(text) / (text.endsWith('%') ? 100 : 1);

const around = (matrix: Matrix, x: number, y: number) =>
  product(product(translation(x, y), matrix), translation(-x, -y));

function matrixOfCall(name: string, args: string[], box: Box, fontSize: number): Matrix | undefined {
  const [first, second, third] = args;
  const across = (text = '0') => lengthOf(text, fontSize, box.width) ?? NaN;
  const down = (text = '0') => lengthOf(text, fontSize, box.height) ?? NaN;
  const [x, y] = name.endsWith('y') ? [undefined, first] : [first, second];
  if (name === 'matrix' && args.length === 6) return args.map(Number) as Matrix;
  if (/^translate(x|y|3d)?$/.test(name)) return translation(across(x), down(y));
  if (/^scale(x|y|3d)?$/.test(name)) return [factorOf(x), 0, 0, factorOf(name === 'scale' ? (y ?? x) : y), 0, 0];
  if (/^skew[xy]?$/.test(name)) return [1, Math.tan(angleOf(y)), Math.tan(angleOf(x)), 1, 0, 0];
  if (/^rotatez?$/.test(name)) return around(rotation(angleOf(first)), across(second), down(third));
  if (name === 'rotatex') return [1, 0, 0, Math.cos(angleOf(first)), 0, 0];
  if (name === 'rotatey') return [Math.cos(angleOf(first)), 0, 0, 1, 0, 0];
  return name === 'translatez' ? translation(0, 0) : undefined;
}

const keywords = new Map(Object.entries({ left: '0%', top: '0%', center: '50%', right: '100%', bottom: '100%' }));

/** Says whether librsvg would get the element's transform wrong. */
export const hasCssTransform = ({ own, attributes }: Style): boolean =>
  Boolean(own.transform ?? own.translate ?? own.scale ?? cssRotation({ own, attributes })) ||
  Boolean(attributes.transform && (own['transform-origin'] ?? own['transform-box']));

/** The attribute `rotate` of text and of animations is another thing than the property. */
const cssRotation = ({ own, attributes }: Pick<Style, 'own' | 'attributes'>) =>
  attributes.rotate === undefined ? own.rotate : undefined;

/** `box` is what percentages and the origin refer to. Undefined for a transform in three dimensions. */
export function transformOf(style: Style, box: Box): Matrix | undefined {
  const { own, attributes, fontSize } = style;
  const single = Object.entries({ translate: own.translate, rotate: cssRotation(style), scale: own.scale });
  const calls = single.map(([name, value]) => (value && value !== 'none' ? `${name}(${value})` : '')).join('');
  let matrix = translation(0, 0);
  const list = (calls + (own.transform ?? attributes.transform ?? '')).toLowerCase();
  for (const [, name = '', args] of list.matchAll(/\b(\w+) ?\(([^()]*)\)/g)) {
    const next = matrixOfCall(name, listOf(args), box, fontSize);
    if (!next) return undefined;
    matrix = product(matrix, next);
  }
  const [first = '0', second = 'center'] = listOf(own['transform-origin'] ?? '0 0');
  const [x, y] = /top|bottom/.test(first) || /left|right/.test(second) ? [second, first] : [first, second];
  const offset = (text: string, whole: number) => lengthOf(keywords.get(text) ?? text, fontSize, whole) ?? 0;
  const result = around(matrix, box.x + offset(x, box.width), box.y + offset(y, box.height));
  return result.every(Number.isFinite) ? result : undefined;
}

/** The root is transformed as an HTML box is, about its centre. This gives the same in the units of its view box. */
export function rootTransformOf(style: Style, size: Size): string | undefined {
  if (!style.attributes.transform && !hasCssTransform(style)) return undefined;
  const matrix = transformOf(
    { ...style, own: { 'transform-origin': 'center', ...style.own } },
    { ...size, x: 0, y: 0 },
  );
  const box = viewBoxOf(style.attributes.viewBox) ?? { ...size, x: 0, y: 0 };
  const scale = Math.min(size.width / box.width, size.height / box.height);
  const [x, y] = [size.width / 2 - scale * (box.x + box.width / 2), size.height / 2 - scale * (box.y + box.height / 2)];
  const [toPixels, toUnits]: [Matrix, Matrix] = [
    [scale, 0, 0, scale, x, y],
    [1 / scale, 0, 0, 1 / scale, -x / scale, -y / scale],
  ];
  return matrix && `matrix(${product(toUnits, product(matrix, toPixels)).join()})`;
}
