import picomatch from 'picomatch';
import { runToEnd, type Steps } from '../steps.js';
import { normalize } from './normalize.js';

/**
 * - `path`: `*` matches any characters within a name, `?` one character, and `**` any number of names.
 * - `stars`: like `path`, but `?` is an ordinary character, as in JCR's event filters.
 * - `shell`: all of picomatch's syntax, such as braces and classes. Its regular expressions backtrack, so it is only
 *   for patterns that the operator wrote, and never for a client's.
 */
export type GlobSyntax = 'path' | 'stars' | 'shell';

export type GlobMatcher = (text: string) => boolean;

export function compileGlob(pattern: string, syntax: GlobSyntax = 'path'): GlobMatcher {
  if (syntax === 'shell') return picomatch(pattern, { windows: process.platform === 'win32' });
  const automaton = buildAutomaton(pattern.normalize(), syntax);
  return (text) => runToEnd(accepts(automaton, text));
}

export const globMatches = (pattern: string, text: string): boolean => compileGlob(pattern)(text);

/** Like `globMatches` for any of several texts, in steps that a caller can pause between. */
export function* globMatchesSome(pattern: string, texts: string[]): Steps<boolean> {
  const automaton = buildAutomaton(pattern.normalize(), 'path');
  for (const text of texts) {
    if (yield* accepts(automaton, text)) return true;
    yield;
  }
  return false;
}

/** Splits a `shell` pattern into the folder before its first wildcard, and the rest. */
export function splitGlob(pattern: string): { base: string; glob: string } {
  return picomatch.scan(pattern);
}

/** State N means that the pattern's first N characters, not counting stars, have matched. */
interface Automaton {
  /** For each character, the states that it advances. */
  literals: Map<string, StateSet>;
  /** The states before a `?`, a `*` and a `**`. */
  anyCharacter: StateSet;
  star: StateSet;
  globstar: StateSet;
  finalState: number;
}

/** One bit for each state, in words of 32. Missing words are zero. */
type StateSet = number[];

function addState(set: StateSet, state: number): StateSet {
  while (set.length <= state >> 5) set.push(0);
  set[state >> 5] = (set[state >> 5] ?? 0) | (1 << (state & 31));
  return set;
}

/** Each name ends with a slash, here and in the text, so that `**` can stand for no name at all. */
function buildAutomaton(pattern: string, syntax: GlobSyntax): Automaton {
  const automaton: Automaton = { literals: new Map(), anyCharacter: [], star: [], globstar: [], finalState: 0 };
  const { literals, anyCharacter, star, globstar } = automaton;
  for (const name of pattern.split('/')) {
    if (name === '**') {
      addState(globstar, automaton.finalState);
      continue;
    }
    for (const character of `${name}/`) {
      if (character === '*') addState(star, automaton.finalState);
      else if (character === '?' && syntax === 'path') addState(anyCharacter, automaton.finalState++);
      else literals.set(character, addState(literals.get(character) ?? [], automaton.finalState++));
    }
  }
  return automaton;
}

const charactersPerStep = 16_384;

/**
 * The Shift-And algorithm, which reads the text once and advances 32 states in each step. RE2 is linear too, but it
 * steps through the states one by one for a pattern such as `*a????…?b`, and is then hundreds of times slower.
 */
function* accepts(automaton: Automaton, text: string): Steps<boolean> {
  const { finalState } = automaton;
  const words = (finalState >> 5) + 1;
  const active = new Int32Array(words).fill(1, 0, 1);
  // Once a `**` has been reached, its state becomes active again after every slash.
  const reachedGlobstars = new Int32Array(words);
  const whole = `${normalize(text)}/`;
  for (let start = 0, end; start < whole.length; start = end) {
    if (start) yield;
    end = start + charactersPerStep;
    // A step must not end between the halves of a surrogate pair.
    if ((whole.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    read(automaton, whole.slice(start, end), active, reachedGlobstars);
  }
  return ((active[finalState >> 5] ?? 0) & (1 << (finalState & 31))) !== 0;
}

function read(automaton: Automaton, text: string, active: Int32Array, reachedGlobstars: Int32Array): void {
  const { literals, anyCharacter, star, globstar } = automaton;
  const words = active.length;
  for (const character of text) {
    const literal = literals.get(character) ?? [];
    const isSlash = character === '/';
    for (let word = 0, carry = 0; word < words; word++) {
      const states = active[word] ?? 0;
      const reached = (reachedGlobstars[word] ?? 0) | (states & (globstar[word] ?? 0));
      const advancing = states & ((literal[word] ?? 0) | (isSlash ? 0 : (anyCharacter[word] ?? 0)));
      reachedGlobstars[word] = reached;
      active[word] = (advancing << 1) | carry | (isSlash ? reached : states & (star[word] ?? 0));
      carry = advancing >>> 31;
    }
  }
}
