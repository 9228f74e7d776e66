// Reads a `text` element into its characters, with the positions that its attributes give them.
import type { Size } from '../imaging/geometry.js';
import type { Drawing } from './drawing.js';
import { lengthOf, listOf } from './lengths.js';
import { newLetter, transformedText, type Letter } from './letters.js';
import type { Style } from './style.js';
import { isElement, type SvgElement } from './tree.js';

/** The `text` element, or an element within it, which holds the letters from `start` up to `end`. */
export interface Span {
  element: SvgElement;
  style: Style;
  parent?: Span;
  /** The `textPath` that it is or lies in. */
  path?: Span;
  start: number;
  end: number;
}

const positions = ['x', 'y', 'dx', 'dy', 'rotate'] as const;

export type TextLetter = Letter & { span: Span } & Partial<Record<(typeof positions)[number], number>>;

export interface TextContent {
  letters: TextLetter[];
  /** Outer ones come before inner ones. */
  spans: Span[];
}

const isSpan = ({ name, language }: SvgElement): boolean => language === 'svg' && /^(tspan|textPath|a)$/.test(name);

export function readText(text: SvgElement, textStyle: Style, viewport: Size, drawing: Drawing): TextContent {
  const letters: TextLetter[] = [];
  const spans: Span[] = [];
  const keepsSpaces = ({ inherited }: Style) =>
    /^(pre(-wrap)?|break-spaces|preserve)$/.test(inherited['white-space'] ?? inherited['xml:space'] ?? '');

  function read(element: SvgElement, style: Style, parent?: Span): void {
    if (style.own.display === 'none') return;
    const span: Span = { element, style, parent, path: parent?.path, start: letters.length, end: 0 };
    if (element.name === 'textPath') span.path = span;
    spans.push(span);
    for (const child of element.children) {
      if (isElement(child)) {
        if (isSpan(child)) read(child, drawing.styleOf(child, style), span);
        continue;
      }
      drawing.budgets.steps(50 * child.length);
      for (const character of transformedText(child, style).replace(/[\n\t]/g, ' ')) {
        const isCollapsed = character === ' ' && (letters.at(-1)?.text ?? ' ') === ' ' && !keepsSpaces(style);
        if (!isCollapsed) letters.push({ ...newLetter(character, style), span });
      }
    }
    span.end = letters.length;
  }
  read(text, textStyle);
  const last = letters.at(-1);
  if (last?.text === ' ' && !keepsSpaces(last.style)) letters.pop();

  for (const { style, start, end, element } of spans) {
    drawing.budgets.steps(end - start);
    const own = letters.slice(start, end);
    for (const name of element.name === 'textPath' ? [] : positions) {
      const values = listOf(style.attributes[name]);
      const whole = name.endsWith('x') ? viewport.width : viewport.height;
      for (const [index, letter] of own.entries()) {
        const value = values[index] ?? (name === 'rotate' ? values.at(-1) : undefined);
        if (value === undefined) break;
        letter[name] = lengthOf(value, style.fontSize, whole);
      }
    }
  }
  for (const [index, letter] of letters.entries()) {
    letter.startsRun = (letter.x ?? letter.y) !== undefined || letter.span.path !== letters[index - 1]?.span.path;
  }
  return { letters, spans };
}
