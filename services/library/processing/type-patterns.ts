import { LRUCache } from 'lru-cache';
import { extensions } from 'mime-types';
import { RE2JS } from 're2js';
import type { Steps } from '../../../shared/steps.js';
import { alternativesOf, splitTypes, typeTestOf } from '../../../shared/text/type-names.js';
import type { Formats } from '../types.js';

/** MIME type patterns as a profile holds them: a list, a text with separators, or a list of such texts. */
export type Patterns = string | string[] | null | undefined;

/**
 * The limit on the total size of an organisation's distinct patterns, in RE2's instructions. A plain pattern has about
 * one for each character. Matching takes time in proportion, and all of them may apply to one asset.
 */
export const maxPatternSize = 10_000;

/** Compiling has a fixed cost besides, even for a pattern of one letter. */
const sizeOverhead = 10;

export const textsOf = (patterns: Patterns): string[] => [patterns ?? []].flat();

/** `image/*` and `image/svg+xml` also work, though not meant as regular expressions. */
const compile = (pattern: string): RE2JS => RE2JS.compile(pattern.replace(/(^|\/)\*/g, '$1.*'), RE2JS.CASE_INSENSITIVE);

interface Compiled {
  size: number;
  /** A message for each pattern that is not valid. */
  problems: string[];
  tests: { pattern: string; test: (mimeType: string) => boolean }[];
  /** Undefined if the text holds no pattern. */
  matches?: (mimeType: string) => boolean;
}

function compileText(text: string): Compiled {
  const problems: string[] = [];
  const tests: Compiled['tests'] = [];
  let size = 0;
  for (const pattern of splitTypes(text)) {
    size += sizeOverhead;
    try {
      const program = compile(pattern);
      const literal = pattern.toLowerCase();
      const names = alternativesOf(pattern).flatMap((name) => typeTestOf(name) ?? []);
      tests.push({
        pattern,
        test: (type) => literal === type || names.some((it) => it(type)) || program.matches(type),
      });
      size += Math.max(program.programSize(), pattern.length);
    } catch (error) {
      size += pattern.length;
      problems.push(`${pattern} is not a regular expression: ${(error as Error).message}`);
    }
  }
  const memoMethod = (type: string) => tests.some(({ test }) => test(type));
  const results = new LRUCache<string, boolean>({ max: 32, memoMethod });
  return { size, problems, tests, matches: tests.length ? (mimeType) => results.memo(mimeType) : undefined };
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

/** The first of a text's patterns that matches no known type. */
export function* firstUnmatched(text: string, { rawTypes, familyOf }: Formats): Steps<string | undefined> {
  const known = [...rawTypes.values(), ...Object.keys(extensions)];
  function* matchesSome(test: (mimeType: string) => boolean): Steps<boolean> {
    for (const type of known) {
      if (test(type)) return true;
      yield;
    }
    return false;
  }
  for (const { pattern, test } of compilePatterns(text).tests) {
    // The table of formats has some types of vendors that the list of extensions lacks.
    const isFormat = /^\w+\/(x-|vnd\.)[\w.+-]+$/.test(pattern) && familyOf(pattern) !== 'other';
    if (!isFormat && !(yield* matchesSome(test))) return pattern;
  }
  return undefined;
}
