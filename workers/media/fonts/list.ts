// Asks fontconfig which fonts are installed. sharp and LibreOffice read the same configuration.
import { findProgram, runProgram } from '../programs/index.js';

export interface Font {
  path: string;
  /** Its place in a collection (.ttc), or else 0. */
  index: number;
  /** The family's name in each language and form that the file gives. */
  families: string[];
  /** The PostScript name and the full names, which include the style. */
  names: string[];
  /** On fontconfig's scale, where 80 is regular and 200 is bold. */
  weight: number;
  italic: boolean;
  /** It is narrower or wider than its family's normal width. */
  stretched: boolean;
  monospace: boolean;
  /** It has outlines in one colour, unlike a bitmap or an emoji font. */
  plainOutlines: boolean;
  /** As FreeType names it: `TrueType`, `CFF`, `Type 1` and so on. */
  format: string;
  has(codePoint: number): boolean;
}

const fields = 'file index family postscriptname fullname weight slant width spacing outline color fontformat charset';
const lineFormat = `${fields.replace(/\w+/g, '%{$&}').replaceAll(' ', '\t')}\n`;
const timeoutMs = 120_000;

/** `charset` lists hexadecimal ranges in order, as in `20-7e a0`. Most fonts are never asked, so it is parsed late. */
function coverageOf(charset: string): Font['has'] {
  let ranges: number[][] | undefined;
  return (codePoint) => {
    ranges ??= charset.split(' ').map((range) => range.split('-').map((end) => parseInt(end, 16)));
    let [low, high] = [0, ranges.length - 1];
    while (low <= high) {
      const middle = (low + high) >> 1;
      const [first = NaN, last = first] = ranges[middle] ?? [];
      if (codePoint >= first && codePoint <= last) return true;
      if (codePoint < first) high = middle - 1;
      else low = middle + 1;
    }
    return false;
  };
}

export function parseFont(line: string): Font {
  const [path = '', index, family = '', postscriptName = '', fullName = '', ...rest] = line.split('\t');
  const [weight, slant, width, spacing, outline, colour, format = '', charset = ''] = rest;
  return {
    path,
    // The upper bits number the instances of a variable font.
    index: Number(index) & 0xffff,
    families: family.split(','),
    names: [postscriptName, ...fullName.split(',')].filter(Boolean),
    // A variable font gives a range here, and is drawn as regular unless a weight is chosen.
    weight: Number.isNaN(Number(weight)) ? 80 : Number(weight),
    italic: Number(slant) > 0,
    stretched: Math.abs(Number(width) - 100) > 5,
    monospace: Number(spacing) >= 100,
    plainOutlines: outline === 'True' && colour !== 'True',
    format,
    has: coverageOf(charset),
  };
}

/** The fonts in the order of their paths, or undefined without `fc-list`. `env` is added to this process's variables. */
export async function listFonts(env?: Record<string, string>): Promise<Font[] | undefined> {
  if (!findProgram('fontconfig')) return undefined;
  const signal = AbortSignal.timeout(timeoutMs);
  const { stdout } = await runProgram('fontconfig', ['--format', lineFormat], { env, signal });
  return stdout.toString().split('\n').filter(Boolean).sort().map(parseFont);
}
