import { LRUCache } from 'lru-cache';
import { RE2JS } from 're2js';

/** MIME type patterns as a profile holds them: a list, a text with commas, or a list of such texts. */
export type Patterns = string | string[] | null | undefined;

/**
 * The limit on the total size of an organisation's distinct patterns, in RE2's instructions. A plain pattern has about
 * one for each character. Matching takes time in proportion, and all of them may apply to one asset.
 */
export const maxPatternSize = 10_000;

/** Compiling has a fixed cost besides, even for a pattern of one letter. */
const sizeOverhead = 10;

export const textsOf = (patterns: Patterns): string[] => [patterns ?? []].flat();

/** Splits at commas, except inside braces, as in `a{1,2}`. */
function split(text: string): string[] {
  const patterns = [];
  let end = text.length;
  for (let at = end - 1, inBraces = false; at >= -1; at--) {
    if (text[at] === '}' || text[at] === '{') inBraces = text[at] === '}';
    if (at >= 0 && (text[at] !== ',' || inBraces)) continue;
    patterns.push(text.slice(at + 1, end).trim());
    end = at;
  }
  return patterns.filter(Boolean).reverse();
}

/** `image/*` and `image/svg+xml` also work, though not meant as regular expressions. */
const compile = (pattern: string): RE2JS => RE2JS.compile(pattern.replace(/(^|\/)\*/g, '$1.*'), RE2JS.CASE_INSENSITIVE);

interface Compiled {
  size: number;
  /** A message for each pattern that is not valid. */
  problems: string[];
  /** Undefined if the text holds no pattern. */
  matches?: (mimeType: string) => boolean;
}

function compileText(text: string): Compiled {
  const problems: string[] = [];
  const programs: { literal: string; program: RE2JS }[] = [];
  let size = 0;
  for (const pattern of split(text)) {
    size += sizeOverhead;
    try {
      const program = compile(pattern);
      programs.push({ literal: pattern.toLowerCase(), program });
      size += Math.max(program.programSize(), pattern.length);
    } catch (error) {
      size += pattern.length;
      problems.push(`${pattern} is not a regular expression: ${(error as Error).message}`);
    }
  }
  const memoMethod = (type: string) =>
    programs.some(({ literal, program }) => literal === type || program.matches(type));
  const results = new LRUCache<string, boolean>({ max: 32, memoMethod });
  return { size, problems, matches: programs.length ? (mimeType) => results.memo(mimeType) : undefined };
}

/** A memo of a pure function, so every library of the process may share it. */
const compiled = new LRUCache<string, Compiled>({
  maxSize: 20 * maxPatternSize,
  sizeCalculation: ({ size }, text) => size + text.length + 1,
  memoMethod: compileText,
});

export const compilePatterns = (text: string): Compiled => compiled.memo(text);

/** Whether some texts' patterns are past the limit. It stops compiling as soon as they are. */
export function areTooLarge(texts: string[]): boolean {
  let size = 0;
  return [...new Set(texts)].some((text) => (size += compilePatterns(text).size) > maxPatternSize);
}
