// CSS's filter functions work in sRGB, and librsvg applies them in linear light. So they become a `filter` element.
import { lengthOf } from './lengths.js';
import type { Style } from './style.js';
import { angleOf, factorOf } from './transforms.js';
import { tag } from './tree.js';
import { splitValue } from './values.js';

const linear = (slope: number, intercept: number, channels = ['R', 'G', 'B']) =>
  tag(
    'feComponentTransfer',
    {},
    channels.map((it) => `<feFunc${it} type="linear" slope="${slope}" intercept="${intercept}"/>`).join(''),
  );

const colourMatrix = (type: string, values: number[]) => tag('feColorMatrix', { type, values: values.join(' ') });

/** From the Filter Effects specification. */
const sepia = [0.393, 0.769, 0.189, 0, 0, 0.349, 0.686, 0.168, 0, 0, 0.272, 0.534, 0.131, 0, 0, 0, 0, 0, 1, 0];

function primitiveOf(call: string, { fontSize, inherited }: Style): string | undefined {
  const [, name, argument = ''] = /^([\w-]+)\(([^]*)\)$/.exec(call) ?? [];
  const amount = factorOf(argument.trim() || '1');
  const share = Math.min(amount, 1);
  if (name === 'invert') return linear(1 - 2 * share, share);
  if (name === 'brightness') return linear(amount, 0);
  if (name === 'contrast') return linear(amount, (1 - amount) / 2);
  if (name === 'opacity') return linear(share, 0, ['A']);
  if (name === 'saturate' || name === 'grayscale')
    return colourMatrix('saturate', [name === 'saturate' ? amount : 1 - share]);
  if (name === 'hue-rotate') return colourMatrix('hueRotate', [(angleOf(argument.trim() || '0') * 180) / Math.PI]);
  if (name === 'sepia')
    return colourMatrix(
      'matrix',
      sepia.map((value, index) => share * value + (index % 6 ? 0 : 1 - share)),
    );
  const words = splitValue(argument, ' ');
  const [first = '0', dy = '0', blur = '0'] = words.flatMap((word) => lengthOf(word, fontSize)?.toString() ?? []);
  if (name === 'blur') return tag('feGaussianBlur', { stdDeviation: first });
  const colour = words.find((word) => lengthOf(word) === undefined) ?? inherited.color;
  return name === 'drop-shadow'
    ? tag('feDropShadow', { dx: first, dy, stdDeviation: blur, 'flood-color': colour })
    : undefined;
}

/** A function's effect has no bounds. librsvg works only on the part of a region that is in the picture. */
const region = { filterUnits: 'userSpaceOnUse', x: '-1e5', y: '-1e5', width: '2e5', height: '2e5' };

/** Undefined unless the element's filter is a list of functions alone. */
export function filterElementOf(style: Style, id: string): string | undefined {
  const primitives = splitValue(style.own.filter ?? '', ' ').map((call) => primitiveOf(call, style));
  if (primitives.length === 0 || primitives.includes(undefined)) return undefined;
  return tag('filter', { id, ...region, 'color-interpolation-filters': 'sRGB' }, primitives.join(''));
}
