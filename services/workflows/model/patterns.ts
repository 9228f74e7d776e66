// What people write after `matches`: a glob, a choice of globs, or a regular expression.
import { RE2JS } from 're2js';
import type { Steps } from '../../../shared/steps.js';
import { globMatchesSome } from '../../../shared/text/glob.js';
import { alternativesOf } from '../../../shared/text/type-names.js';

/** What a pattern means besides itself as a glob. With a `problem`, that is not known. */
export interface Pattern {
  globs?: string[];
  regex?: { program: RE2JS; isSearch: boolean };
  problem?: string;
}

const maxAlternatives = 20;
const maxProgramSize = 2000;
/** One match cannot pause, so the program's size times the text's length is limited. */
const maxMatchWork = 200_000;

/** Syntax that a glob lacks, and that is unlikely to be meant literally. `A | B`, `(1)` and `[draft]` are likely. */
const regexSyntax = /\\|^\/?\^|[a-z)]\$$|\.\+|\S\|\S|\[\^?\w-\w|^\(\?i\)/;
/** `photo.*` is a glob, and so is `.*` alone, for hidden files. */
const dotStar = /^\.\*.|[/_ (-]\.\*/;
const globStar = /(?<![.)\]]|\\\w)\*|^[^\\^]*\]\*/;

export const isRegex = (text: string, isType = false): boolean =>
  (regexSyntax.test(text) || dotStar.test(text) || (isType && text.includes('.*'))) && !globStar.test(text);

/** Compiling cannot pause either. Counted repetitions, Unicode's classes and folding their case make it slow. */
function isQuickToCompile(source: string): boolean {
  const counts = [...source.matchAll(/(\d+),?\}/g)].map(([, count]) => Math.max(1, Number(count)));
  const size = counts.reduce((product, count) => product * count, source.length);
  return size <= maxProgramSize && !/\\[pPx]/.test(source) && !(/\(\?[^:]/.test(source) && /[^ -~]/.test(source));
}

function readRegex(text: string): Pattern {
  const [, literal, flag] = /^\/(\^.*|.*\$)\/(i?)$/.exec(text) ?? [];
  const source = literal === undefined ? text : `${flag ? '(?i)' : ''}${literal}`;
  if (!isQuickToCompile(source)) return { problem: 'this regular expression is too large; use * and ** instead' };
  try {
    const isSearch = /^(\(\?i\))?(\^|\\\.)|\$$/.test(source);
    return { regex: { program: RE2JS.compile(source, RE2JS.DOTALL), isSearch } };
  } catch {
    return { problem: 'this is neither a valid regular expression nor a pattern with *, ** and ?' };
  }
}

/** What is left of other syntax in a glob, once its choices have been written out. */
const unsupported = /\\\.|^\^|\.\+|\([^()|]*\||\[\^?\w-\w|\{[^{},]*,/;

function globsIn(text: string): string[] {
  if (/^\*\.\w+([,;\s]+\*\.\w+)+$/.test(text)) return text.split(/[,;\s]+/);
  const choices = alternativesOf(text);
  // Lightroom writes a bar between the levels of a keyword, as in `Places|France|*`.
  const isChoice =
    /\([^()|]*\||\{[^{},]*,/.test(text) || choices.every((it) => it.includes('*') && /^\S.*\S$/.test(it));
  return isChoice ? choices : [text];
}

export function readPattern(text: string, field: string): Pattern {
  const isWindowsPath = /^([a-z]:|\\)\\/i.test(text);
  if (isWindowsPath && field.includes('.metadata.')) return {};
  // In metadata, a bar alone is no sign of a regular expression, since keywords hold it.
  const signs = field.includes('.metadata.') && !text.includes('(') ? text.replaceAll('|', '') : text;
  if (isRegex(signs, field === 'payload.mimeType')) return readRegex(text);
  const globs = globsIn(text);
  if (globs.length > maxAlternatives || globs.some((glob) => unsupported.test(glob))) {
    return { problem: 'only *, ** and ? are special in this pattern; write several, and combine them with any' };
  }
  if (!/^(payload\.(path|folder)|event\.(path|from))$/.test(field)) return { globs };
  const rooted = globs.map((glob) => (/^\*\.[^/]*$/.test(glob) ? `**/${glob}` : glob));
  const canMatch = rooted.every((glob) => /^\**\/|^\*\*$/.test(glob));
  return canMatch ? { globs: rooted } : { problem: 'a pattern for a path begins with /content/dam or with **/' };
}

/** Undefined if it cannot be told. A text that fits what was written, as a plain glob, always matches. */
export function* matchesSome(written: string[], pattern: Pattern, items: string[]): Steps<boolean | undefined> {
  const { globs = [], regex, problem } = pattern;
  for (const glob of new Set([...written, ...globs])) if (yield* globMatchesSome(glob, items)) return true;
  let isKnown = !problem || !items.length;
  if (!regex) return isKnown ? false : undefined;
  const { program, isSearch } = regex;
  for (const item of items) {
    if (program.programSize() * item.length > maxMatchWork) isKnown = false;
    else if (isSearch ? program.matcher(item).find() : program.matches(item)) return true;
    yield;
  }
  return isKnown ? false : undefined;
}
