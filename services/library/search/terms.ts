import { metadataOf, type Node } from '../tree/node.js';
import type { Json } from '../types.js';

const longestTerm = 40;
export const mostTerms = 50_000;

/** Scripts that put no spaces between words. */
const unspaced = String.raw`\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}`;
const wordPattern = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu;
const runPattern = new RegExp(`([${unspaced}]+)|[^${unspaced}]+`, 'gu');

/** Where `IMG1234` and `redCar` divide. */
const seams = /(?<=\p{Ll})(?=\p{Lu})|(?<=\p{L})(?=\p{N})|(?<=\p{N})(?=\p{L})/u;

const plainLetters = new Map(Object.entries({ ß: 'ss', ς: 'σ', ø: 'o', æ: 'ae', œ: 'oe', ł: 'l', đ: 'd', ı: 'i' }));

const withoutAccents = (text: string): string =>
  text
    .normalize('NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .normalize();

function fold(word: string): string {
  const folded = word.toLowerCase().replace(/[ßςøæœłđı]/g, (letter) => plainLetters.get(letter) ?? letter);
  return folded.length > longestTerm ? Array.from(folded).slice(0, longestTerm).join('') : folded;
}

/** Each character with the one after it, so that any two or more in a row can be found, and any one as a prefix. */
const pairsOf = (run: string): string[] =>
  Array.from(run).map((character, index, all) => character + (all[index + 1] ?? ''));

function* termsIn(text: string, withPieces: boolean): Generator<string> {
  for (const [word] of withoutAccents(text).matchAll(wordPattern)) {
    for (const [run, isUnspaced] of word.matchAll(runPattern)) {
      if (isUnspaced) yield* pairsOf(run);
      else yield fold(run);
      // A longer run is a hash or an id, whose pieces mean nothing.
      if (withPieces && !isUnspaced && run.length < 32) yield* run.split(seams).map(fold);
    }
  }
}

/** The words under which texts are found, up to the limit. */
export function termsOf(texts: Iterable<string>, withPieces = false): Set<string> {
  const terms = new Set<string>();
  for (const text of texts) {
    for (const term of termsIn(text, withPieces)) if (terms.add(term).size >= mostTerms) return terms;
  }
  return terms;
}

/** Sorts after all that begins with a word. Terms are letters and digits, so none holds the highest code point. */
export const pastPrefix = (word: string): string => `${word}\u{10ffff}`;

/** Editing history, develop settings and embedded previews. */
const machineData = /^(xmpMM|crs|xmpGImg):|^(xmp:Thumbnails|photoshop:DocumentAncestors)$/;
/** Of these, only names are worth finding, such as a camera's. */
const measurements = /^(tiff|exif|exifEX|aux|dam):/;

function* textsIn(value: Json | undefined): Generator<string> {
  if (typeof value === 'string' || typeof value === 'number') yield String(value);
  else if (typeof value === 'object' && value) for (const item of Object.values(value)) yield* textsIn(item);
}

function* searchableTexts(node: Node): Generator<string> {
  yield node.name;
  for (const [name, value] of Object.entries(metadataOf(node))) {
    if (machineData.test(name)) continue;
    for (const text of textsIn(value)) if (!measurements.test(name) || /\p{L}/u.test(text)) yield text;
  }
  for (const { value, variations } of Object.values(node.elements ?? {})) {
    for (const text of textsIn([value, variations])) yield text.replace(/<[^<>]*>/g, ' ');
  }
}

export const termsOfNode = (node: Node): Set<string> => termsOf(searchableTexts(node), true);
