import { normalize } from './normalize.js';

const maxTermLength = 40;
const maxTerms = 50_000;

/** Scripts that put no spaces between words. */
const unspaced = String.raw`\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}`;
const wordPattern = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu;
const runPattern = new RegExp(`([${unspaced}]+)|[^${unspaced}]+`, 'gu');

/** The places where `IMG1234` and `redCar` split into subwords. */
const wordBoundaries = /(?<=\p{Ll})(?=\p{Lu})|(?<=\p{L})(?=\p{N})|(?<=\p{N})(?=\p{L})/u;

const plainLetters = new Map(Object.entries({ ß: 'ss', ς: 'σ', ø: 'o', æ: 'ae', œ: 'oe', ł: 'l', đ: 'd', ı: 'i' }));

const withoutAccents = (text: string): string =>
  normalize(text, 'NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .normalize();

function fold(word: string): string {
  const folded = word.toLowerCase().replace(/[ßςøæœłđı]/g, (letter) => plainLetters.get(letter) ?? letter);
  return folded.length > maxTermLength ? Array.from(folded).slice(0, maxTermLength).join('') : folded;
}

/** With bigrams, a search finds any two or more consecutive characters, and a single one as a prefix. */
const bigramsOf = (run: string): string[] =>
  Array.from(run).map((character, index, all) => character + (all[index + 1] ?? ''));

function* termsIn(text: string, withSubwords: boolean): Generator<string> {
  for (const [word] of withoutAccents(text).matchAll(wordPattern)) {
    for (const [run, isUnspaced] of word.matchAll(runPattern)) {
      if (isUnspaced) yield* bigramsOf(run);
      else yield fold(run);
      // A longer run is a hash or an id, whose subwords mean nothing.
      if (withSubwords && !isUnspaced && run.length < 32) yield* run.split(wordBoundaries).map(fold);
    }
  }
}

/** The distinct search terms of some texts, in lower case and without accents, up to `maxTerms`. */
export function termsOf(texts: Iterable<string>, withSubwords = false): Set<string> {
  const terms = new Set<string>();
  for (const text of texts) {
    for (const term of termsIn(text, withSubwords)) if (terms.add(term).size >= maxTerms) return terms;
  }
  return terms;
}
