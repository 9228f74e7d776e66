import colourNames from 'color-name';
import { lengthOf } from './lengths.js';
import { splitValue } from './values.js';

type Longhands = [name: string, value: string][];

export const sides = ['top', 'right', 'bottom', 'left'] as const;

const isColour = (word: string) =>
  /^(#|rgba?\(|transparent$|currentcolor$)/i.test(word) || Object.hasOwn(colourNames, word.toLowerCase());

function fourSides(value: string, nameOf: (side: string) => string): Longhands {
  const [top = '0', right = top, bottom = top, left = right] = splitValue(value, ' ');
  return [top, right, bottom, left].map((part, index) => [nameOf(sides[index] ?? ''), part]);
}

function border(value: string, onSides: readonly string[]): Longhands {
  const words = splitValue(value, ' ');
  const width = words.find((word) => /^([\d.]|thin|medium|thick)/.test(word));
  const style = words.find((word) => word !== width && !isColour(word));
  return onSides.flatMap((side): Longhands => [
    [`border-${side}-width`, width ?? 'medium'],
    [`border-${side}-style`, style ?? 'none'],
    [`border-${side}-color`, words.find(isColour) ?? 'currentcolor'],
  ]);
}

function font(value: string): Longhands {
  const words = splitValue(value.replaceAll('/', ' / '), ' ');
  const isSize = (word: string) =>
    /small$|medium|large|smaller/.test(word) || (/\D$/.test(word) && lengthOf(word, 1, 1));
  const at = words.findIndex(isSize);
  const hasLineHeight = words[at + 1] === '/';
  const family = words.slice(at + (hasLineHeight ? 3 : 1)).join(' ');
  if (at < 0 || !family) return [];
  const before = (pattern: RegExp) => words.slice(0, at).find((word) => pattern.test(word)) ?? 'normal';
  return Object.entries({
    'font-style': before(/italic|oblique/),
    'font-variant': before(/small-caps/),
    'font-weight': before(/^(bold|lighter|\d+$)/),
    'font-stretch': before(/condensed|expanded/),
    'font-size': words[at] ?? '',
    'line-height': (hasLineHeight && words[at + 2]) || 'normal',
    'font-family': family,
  });
}

/** Expands the shorthands whose parts the layout of text and labels reads. */
export function longhandsOf(name: string, value: string): Longhands {
  if (name === 'font') return font(value);
  if (name === 'margin' || name === 'padding') return fourSides(value, (side) => `${name}-${side}`);
  if (name === 'text-decoration-line') return [['text-decoration', value]];
  if (name === 'word-wrap') return [['overflow-wrap', value]];
  if (name === 'background') {
    return [
      ['background-color', splitValue(value, ' ').find(isColour) ?? 'transparent'],
      ['background-image', /(url|gradient)\(/i.test(value) ? value : 'none'],
    ];
  }
  if (name === 'border') return border(value, sides);
  const [, side, part] = /^border-(?:(top|right|bottom|left)|(width|style|color))$/.exec(name) ?? [];
  if (side) return border(value, [side]);
  return part ? fourSides(value, (each) => `border-${each}-${part}`) : [[name, value]];
}
