// Shapes characters and writes their outlines. SVG text and HTML labels decide where each one goes.
import bidi from 'bidi-js';
import { installedFonts } from '../fonts/index.js';
import type { Drawing } from './drawing.js';
import type { Face, Glyph, Metrics } from './face.js';
import type { Choice } from './fonts.js';
import { applied, product, type Matrix } from './geometry.js';
import { lengthOf } from './lengths.js';
import type { Style } from './style.js';
import { escapeXml, tag } from './tree.js';

/** One code point. The fields after `style` are filled in by `shapeLetters`. */
export interface Letter {
  text: string;
  style: Style;
  /** No ligature or kerning joins it to the letter before. */
  startsRun?: boolean;
  /** It is drawn by the glyphs of an earlier letter, as an accent or the end of a ligature is. */
  isJoined?: boolean;
  font?: Choice;
  face?: Face;
  glyphs: Glyph[];
  advance: number;
  /** Its bidirectional level, which is odd from right to left. */
  level: number;
}

export const newLetter = (text: string, style: Style): Letter => ({ text, style, glyphs: [], advance: 0, level: 0 });

export function transformedText(text: string, { inherited }: Style): string {
  const transform = inherited['text-transform'];
  if (transform === 'capitalize') return text.replace(/(?<![\p{L}'’])\p{L}/gu, (first) => first.toUpperCase());
  return transform === 'uppercase' ? text.toUpperCase() : transform === 'lowercase' ? text.toLowerCase() : text;
}

const usualMetrics = { ascent: 0.9, descent: 0.22, lineGap: 0, xHeight: 0.52 };

/** The metrics of a style's first font, in pixels. */
export async function metricsOf(style: Style, { fonts }: Drawing): Promise<Metrics> {
  const { ascent, descent, lineGap, xHeight } =
    (await (await fonts.chooserFor(style)(' '))?.load())?.metrics ?? usualMetrics;
  const size = style.fontSize;
  return { ascent: ascent * size, descent: descent * size, lineGap: lineGap * size, xHeight: xHeight * size };
}

/** The package's types describe an ES module, but Node loads it as CommonJS, whose export is the function itself. */
const bidiFactory = bidi as unknown as typeof bidi.default;

const mark = /[\p{M}\u200c\u200d\p{Emoji_Modifier}]/u;
const neutral = /[\p{Script=Common}\p{Script=Inherited}]/u;
const rightToLeft = /[\u0590-\u08ff\u200f\u202b\u202e\u2067\ufb1d-\ufdff\ufe70-\ufefc]/;
/** Each script with shaping rules of its own has its own blocks of 128 code points. */
const scriptOf = (text: string, code = text.charCodeAt(0)) => (code >= 0x590 && code < 0x1800 ? code >> 7 : 0);

function setLevels(letters: Letter[], isRightToLeft: boolean): void {
  const text = letters.map((letter) => letter.text[0]).join('');
  if (!isRightToLeft && !rightToLeft.test(text)) return;
  const { levels } = bidiFactory().getEmbeddingLevels(text, isRightToLeft ? 'rtl' : 'ltr');
  for (const [index, letter] of letters.entries()) letter.level = levels[index] ?? 0;
}

/** Chooses each letter's font, glyphs and advance. */
export async function shapeLetters(letters: Letter[], { inherited }: Style, drawing: Drawing): Promise<void> {
  drawing.budgets.letters(letters.length);
  setLevels(letters, inherited.direction === 'rtl');
  const runs: Letter[][] = [];
  let script = 0;
  for (const [index, letter] of letters.entries()) {
    const before = letters[index - 1];
    const isAttached = before?.style === letter.style && (mark.test(letter.text) || before.text === '\u200d');
    letter.font = await drawing.fonts.chooserFor(letter.style)(letter.text);
    if (isAttached && (!before.face || before.face.has(letter.text))) letter.font = before.font;
    letter.face = await letter.font?.load();
    const ownScript: number = neutral.test(letter.text) ? script : scriptOf(letter.text);
    const isAlike = before?.style === letter.style && before.font === letter.font && before.level === letter.level;
    const continues = isAlike && ownScript === script && (isAttached || (letter.face && !letter.startsRun));
    if (continues) runs.at(-1)?.push(letter);
    else runs.push([letter]);
    script = ownScript;
  }
  for (const run of runs) shapeRun(run);
  if (letters.some(({ style }) => style.inherited['font-variant']?.includes('small-caps'))) {
    drawing.notDrawn('small capitals in a label or in specially placed text');
  }
  if (letters.some(({ face, text }) => !face && text.trim()) && !(await installedFonts()).known) {
    drawing.warn('FeatureNotDrawn', 'Some text is spaced only roughly, because fontconfig is not installed');
  }
}

function shapeRun(run: Letter[]): void {
  const [first] = run;
  if (!first) return;
  const { inherited, fontSize } = first.style;
  const spacing = lengthOf(inherited['letter-spacing']) ?? 0;
  const off = [...(spacing ? ['liga', 'clig'] : []), ...(inherited['font-kerning'] === 'none' ? ['kern'] : [])];
  const text = run.map((letter) => letter.text).join('');
  const byCodeUnit = run.flatMap((letter) => Array<Letter>(letter.text.length).fill(letter));
  const glyphs = first.face?.shape(text, first.level % 2 === 1, Number(inherited['font-weight']), off) ?? [];
  for (const glyph of glyphs) {
    const letter = byCodeUnit[glyph.cluster] ?? first;
    letter.glyphs.push({ ...glyph, x: glyph.x + letter.advance / (fontSize || 1) });
    letter.advance += glyph.advance * fontSize;
  }
  if (!first.face) [first.text, first.advance] = [text, fontSize * (text.charCodeAt(0) < 0x2000 ? 0.55 : 1.2)];
  for (const letter of run) {
    letter.isJoined = letter !== first && letter.glyphs.length === 0;
    if (!letter.isJoined)
      letter.advance += spacing + (letter.text === ' ' ? (lengthOf(inherited['word-spacing']) ?? 0) : 0);
  }
}

/** Puts one line in order from left to right, by rule L2 of the Unicode bidirectional algorithm. */
export function inVisualOrder<Item extends { level: number }>(items: Item[]): Item[] {
  let ordered = items;
  for (let level = items.reduce((most, item) => Math.max(most, item.level), 0); level > 0; level--) {
    const runs: Item[][] = [];
    for (const item of ordered) {
      const run = runs.at(-1);
      if (item.level >= level && run?.[0] && run[0].level >= level) run.push(item);
      else runs.push([item]);
    }
    ordered = runs.flatMap((run) => run.reverse());
  }
  return ordered;
}

const rounded = (value: number) => Math.round(value * 1e4) / 1e4;

/** The outlines of letters that are painted alike. */
export class Outlines {
  glyphs = '';
  #lines = '';
  /** Letters that have no outline, which librsvg draws as text. */
  #texts = '';
  #thickening = 0;

  constructor(readonly drawing: Drawing) {}

  /** `matrix` places the start of the letter's baseline. `decoration` is a value of `text-decoration`. */
  add({ text, glyphs, face, font, style, advance, isJoined }: Letter, matrix: Matrix, decoration = ''): void {
    const size = style.fontSize;
    const place = (path: string, by: Matrix) => {
      this.drawing.budgets.output(4 * path.length);
      return path.replace(/([-\d.e]+),([-\d.e]+)/g, (_, x: string, y: string) => {
        const point = applied(by, { x: Number(x), y: Number(y) });
        return `${rounded(point.x)} ${rounded(point.y)}`;
      });
    };
    const scale = size / (face?.unitsPerEm ?? 1);
    const slant = font?.fakesItalic ? scale / 4 : 0;
    for (const { outline, x, y } of glyphs) {
      this.glyphs += place(outline, product(matrix, [scale, 0, slant, -scale, x * size, y * size]));
    }
    if (font?.fakesBold && !face?.hasWeightAxis) this.#thickening = size / 28;
    for (const [line, top] of Object.entries({ underline: 0.08, overline: -0.92, 'line-through': -0.33 })) {
      if (!decoration.includes(line)) continue;
      this.#lines += place('M0,0L1,0L1,1L0,1Z', product(matrix, [advance, 0, 0, size / 14, 0, top * size]));
    }
    if (face || isJoined || !text.trim()) return;
    const attributes = { transform: `matrix(${matrix.join()})`, 'font-size': String(size), 'text-anchor': 'start' };
    this.#texts += tag('text', { ...attributes, 'dominant-baseline': 'auto', direction: 'ltr' }, escapeXml(text));
  }

  /** `thickenWith` is the paint that stands in for a bold font, if the letters have no stroke of their own. */
  markup(thickenWith: string | undefined): string {
    const plain = 'fill-rule:nonzero;marker:none';
    const bold = `;stroke:${thickenWith ?? ''};stroke-width:${this.#thickening};stroke-dasharray:none`;
    const glyphs = tag('path', { d: this.glyphs, style: plain + (this.#thickening && thickenWith ? bold : '') });
    return glyphs + (this.#lines && tag('path', { d: this.#lines, style: plain })) + this.#texts;
  }
}
