// Turns the CSS values that librsvg cannot read into ones that it can.
import { calc } from '@csstools/css-calc';
import { color, serializeRGB } from '@csstools/css-color-parser';
import { parseComponentValue } from '@csstools/css-parser-algorithms';
import { tokenize } from '@csstools/css-tokenizer';
import { lengthOf } from './lengths.js';

/** No colour or sum is this long. The limit keeps the nesting of functions, and so the work on them, small. */
const maxValueLength = 2000;

/** Splits a value at its commas, semicolons or spaces, except within brackets and quotes. */
export function splitValue(value: string, separator: ',' | ';' | ' '): string[] {
  const parts: string[] = [];
  let [start, depth] = [0, 0];
  for (const { 0: token, index } of value.matchAll(/"[^"]*"|'[^']*'|[()[\],;\s]/g)) {
    if (token === '(' || token === '[') depth++;
    else if (token === ')' || token === ']') depth--;
    else if (depth === 0 && (token.trim() || ' ') === separator) {
      parts.push(value.slice(start, index).trim());
      start = index + 1;
    }
  }
  return [...parts, value.slice(start).trim()].filter(Boolean);
}

export const unquoted = (text: string): string => text.trim().replace(/^(["'])([^]*)\1$/, '$2');

/** Replaces each outermost call of a function that `names` matches. */
export function replaceCalls(value: string, names: RegExp, replace: (args: string, name: string) => string): string {
  let [result, copied, depth] = ['', 0, 0];
  let call: { name: string; start: number } | undefined;
  for (const { 0: token, 1: name = '', index } of value.matchAll(/"[^"]*"|'[^']*'|(?<![\w-])([\w-]*)\(|\)/g)) {
    if (token.endsWith('(')) {
      if (!call && names.test(name)) call = { name, start: index };
      if (call) depth++;
    } else if (token === ')' && call && --depth === 0) {
      const args = value.slice(call.start + call.name.length + 1, index);
      result += value.slice(copied, call.start) + replace(args, call.name.toLowerCase());
      [copied, call] = [index + 1, undefined];
    }
  }
  return result + value.slice(copied);
}

/** Substitutes `var()`. The result is undefined if a variable is not set and has no fallback. */
export function withVariables(value: string, lookUp: (name: string) => string | undefined): string | undefined {
  if (!/var\(/i.test(value)) return value;
  if (value.length > maxValueLength) return undefined;
  const unset: string[] = [];
  const result = replaceCalls(value, /^var$/i, (args) => {
    const [name = '', ...fallback] = args.split(',');
    const found = lookUp(name.trim()) ?? (fallback.length > 0 ? withVariables(fallback.join(), lookUp) : undefined);
    if (found === undefined) unset.push(name);
    return found?.trim() ?? '';
  });
  return unset.length > 0 || result.length > maxValueLength ? undefined : result;
}

export interface ValueContext {
  fontSize: number;
  currentColour: string;
  isDark: boolean;
}

const colourFunctions = /^(rgba?|hsla?|hwb|(ok)?(lab|lch)|color|color-mix|contrast-color)$/i;
const absoluteLength = /(?<=^|[\s,])-?[\d.]+(in|cm|mm|pt|pc|rem)(?=$|[\s,/])/gi;
const mathFunctions = /^(calc|min|max|clamp)$/i;

/** Works out colours and sums. Colours outside sRGB are clipped, as Chromium clips them. */
export function simplified(value: string, context: ValueContext): string {
  if (value.length > maxValueLength) return value;
  if (/^canvas(text)?$/i.test(value)) return value.length > 'canvas'.length === context.isDark ? 'white' : 'black';
  // librsvg takes an inch for 72 pixels, and knows no `rem`.
  if (!value.includes('(')) return value.replace(absoluteLength, (length) => `${lengthOf(length) ?? 0}px`);
  if (/^(rgba?\([\d\s.]+,[\d\s.,]+|url\(#[\w-]+)\)$/.test(value)) return value;
  const chosen = replaceCalls(value, /^light-dark$/i, (args) =>
    simplified(splitValue(args, ',')[context.isDark ? 1 : 0] ?? '', context),
  );
  const coloured = replaceCalls(chosen, colourFunctions, (args, name) => {
    const css = `${name}(${args.replace(/currentcolor/gi, () => context.currentColour.slice(0, 50))})`;
    const node = parseComponentValue(tokenize({ css }));
    const parsed = node && color(node);
    return parsed ? serializeRGB(parsed, false).toString() : css;
  });
  return solved(coloured, context.fontSize);
}

/** Solves `calc()` and its kin. One that has a percentage stays as it is, unless the `whole` is given. */
export function solved(value: string, fontSize: number, whole?: number): string {
  if (value.length > maxValueLength) return value;
  return replaceCalls(value, mathFunctions, (args, name) => {
    const inPixels = args.replace(/(?<![\d.])[\d.]+([a-z]+|%)/gi, (length) => {
      const pixels = lengthOf(length, fontSize, whole);
      return pixels === undefined ? length : `${pixels}px`;
    });
    return calc(`${name}(${inPixels})`);
  });
}
