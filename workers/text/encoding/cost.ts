// How unlikely a decoded text is, in bits. Text that was decoded with the wrong code page has rare letters, capitals
// within words, symbols within words, and words that mix scripts.
import type { Language } from './code-pages.js';

interface Character {
  small: string;
  isAscii: boolean;
  /** `other` is for the alphabets apart from Latin. */
  script: 'latin' | 'other' | 'eastAsian' | undefined;
  isCapital: boolean;
  isSmall: boolean;
  isVowel: boolean;
  /** What it costs in a language that does not list it. */
  bits: number;
}

const foreignLetterBits = 11;
const invalidBits = 28;

const frequentSymbols = '‘“”•ºª€£°«»\u00a0';
const commonSymbols = '„‹›†‰¶÷©®™§·×±½¼¾²³µ¿¡¥¢´№،؟';
const withinWords = '•’–—…·´\u00a0\u00ad';
const beforeWords = '‘“”„«»‹›¿¡°©µ';
const afterWords = '’“”«»‹›®™©°²³ºª€¢';
/** These are words of one letter. */
const shortWords = 'àèéáíóúåôøį';
/** Western languages hardly have these. They are what Windows-1252 makes of č, ă, š, ć, ń, ě and ů. */
const unusualSpellings = /è[aouk]|šè|ã[b-df-hj-np-rt-z]|(?<!\p{L})ð|iæ(?!\p{L})|ñ[b-df-hj-np-tv-z]|[ìù][a-z]/gu;
/** It makes these of the accented letters of DOS and the Mac, as in `informaci—n`, `Espa–a` and `v’deo`. */
const unusualPunctuation =
  /[a-z][—•](?![a-zA-Z]{2}|[aI]\b)|[aeiou]–[aeiou]|[a-z]’(?![aeiouyh]|(?:[stdmn]|ll|re|ve)\b)[a-z]/g;

function describe(character: string): Character {
  const small = character === 'İ' ? character : character.toLowerCase();
  const isAscii = character < '\x80';
  const script = scriptOf(character);
  return {
    small,
    isAscii,
    script,
    isCapital: script !== 'eastAsian' && /\p{Lu}/u.test(character),
    isSmall: script !== 'eastAsian' && script !== undefined && character !== 'ß' && /\p{Ll}/u.test(character),
    isVowel: /^[aeiouyæøœı]/i.test(character.normalize('NFD')),
    bits: script ? (script === 'eastAsian' ? 18 : foreignLetterBits) : symbolBits(character),
  };
}

function scriptOf(character: string): Character['script'] {
  if (/[\u3000-\ud7ff\uf900-\ufaff\uff00-\uffef]/.test(character)) return 'eastAsian';
  if (!/[\p{L}\p{M}]/u.test(character) || /[ºªµƒ\p{Lm}]/u.test(character)) return undefined;
  return /\p{Script=Latin}/u.test(character) ? 'latin' : 'other';
}

function symbolBits(character: string): number {
  if ('’–—…'.includes(character)) return 2.5;
  if (frequentSymbols.includes(character)) return 4;
  if (commonSymbols.includes(character) || /[\u2500-\u256c]/.test(character)) return 7;
  return /[\p{Cc}\p{Co}\p{Cs}\ufffd]/u.test(character) ? invalidBits : 13;
}

/** What a character outside ASCII costs for its neighbours. */
function contextBits(before: Character, it: Character, after: Character): number {
  if (!it.script) return symbolContextBits(before, it, after);
  // The second byte of an East Asian character may be an ASCII letter in another code page, which would cost nothing.
  if (it.script === 'eastAsian') return [before, after].filter(({ script }) => script === 'latin').length * 4 - 1;
  let bits = it.isCapital ? (before.isCapital ? 1 : 2) : 0;
  if (before.isSmall && it.isCapital) bits += 9;
  if (it.isSmall && after.isCapital && after.isAscii) bits += 9;
  if (before.isCapital && it.isCapital && after.isSmall) bits += 7;
  if (!before.script && !after.script && !shortWords.includes(it.small)) bits += 4;
  for (const { script } of [before, after]) if (script && script !== it.script) bits += 8;
  if (it.script === 'other') return bits + (after.script && 'ςךםןףץة'.includes(it.small) ? 8 : 0);

  if (before.script && !before.isAscii) bits += after.script && !after.isAscii ? 6 : 2.5;
  if (before.script && after.script && before.isVowel === it.isVowel && after.isVowel === it.isVowel) bits += 4;
  return bits;
}

function symbolContextBits(before: Character, { small }: Character, after: Character): number {
  if (withinWords.includes(small) && (before.script || small !== '’')) return 0;
  if (before.script === 'eastAsian' || after.script === 'eastAsian') return 0;
  if (before.script && after.script) return 9;
  if (before.script) return afterWords.includes(small) ? 0 : 4;
  if (after.script) return beforeWords.includes(small) ? 0 : 5;
  return before.isAscii ? 0 : 4;
}

/**
 * A file may use one accent or symbol throughout, as in a repeated name. That says no more about its language than the
 * first uses did, so later ones all cost the same, unless they are plainly misplaced.
 */
const [telltaleUses, repeatBits, misplacedBits] = [2, 3.5, 6];

/** Returns a function that gives the cost of the next part of a text in each of the languages. */
export function costMeter(languages: Language[]): (text: string) => number[] {
  const known = new Map<string, Character>();
  const uses = new Map<string, number>();
  function characterOf(character = ' '): Character {
    const found = known.get(character) ?? describe(character);
    known.set(character, found);
    return found;
  }
  return (text) => {
    let shared = 5 * [unusualSpellings, unusualPunctuation].flatMap((pattern) => text.match(pattern) ?? []).length;
    const costs = languages.map(() => 0);
    for (let at = 0; at < text.length; at++) {
      if (text.charCodeAt(at) < 128) continue;
      const [before, it, after] = [characterOf(text[at - 1]), characterOf(text[at]), characterOf(text[at + 1])];
      // A rule or a frame repeats one symbol.
      if (before === it && !it.script && it.bits < invalidBits) continue;
      if (it.isSmall && before.isCapital && characterOf(text[at - 2]).isCapital) shared += 7;
      const used = uses.get(it.small) ?? 0;
      uses.set(it.small, used + 1);
      const isRepeat = used >= telltaleUses && before.isAscii && after.isAscii && (it.script === 'latin' || !it.script);
      const context = contextBits(before, it, after);
      if (!isRepeat || context >= misplacedBits) shared += context;
      for (const [index, costOf] of languages.entries()) {
        const bits = costOf(it.small) ?? it.bits;
        costs[index] =
          (costs[index] ?? 0) + (isRepeat && bits < (it.script ? foreignLetterBits : invalidBits) ? repeatBits : bits);
      }
    }
    return costs.map((cost) => cost + shared);
  };
}
