import { decodeCodePage } from '../../../shared/text/decode.js';
import { codePages, windows1252, type CodePage } from './code-pages.js';
import { costMeter } from './cost.js';

/** One way to read the excerpts so far, from the last back to the first. */
interface Reading {
  codePage: CodePage;
  bits: number;
  previous?: Reading;
}

export interface Guess {
  /** The code page of each excerpt. */
  names: string[];
  /** True if all is Windows-1252, and no code page that gives other text comes near it. */
  isPlainlyWestern: boolean;
}

const languageChangeBits = 8;
const codePageChangeBits = 24;
const plainMarginBits = 4;
/** Western text costs less than this for each byte outside ASCII. */
const maxPlainBitsPerByte = 12;

const cheapest = (readings: Reading[]): Reading => readings.reduce((best, it) => (it.bits < best.bits ? it : best));

/**
 * Finds the cheapest code page and language for each of a file's excerpts, by the Viterbi algorithm. A change of code
 * page costs so much that only lines which make no sense otherwise get one.
 */
export function guessCodePages(excerpts: Buffer[]): Guess {
  const meters = codePages.map(({ languages }) => costMeter(languages));
  // There is a reading for each language of each code page.
  let readings = codePages.map((codePage) =>
    codePage.languages.map((): Reading => ({ codePage, bits: codePage.rarity })),
  );
  for (const excerpt of excerpts) {
    const best = cheapest(readings.flat());
    readings = readings.map((own, index) => {
      const ownBest = cheapest(own);
      const { codePage } = ownBest;
      const change = cheapest([
        { ...ownBest, bits: ownBest.bits + languageChangeBits },
        { ...best, bits: best.bits + codePageChangeBits + codePage.rarity },
      ]);
      // An excerpt may have been cut within a character.
      const text = decodeCodePage(excerpt, codePage.name).replace(/\ufffd$/, '');
      const costs = meters[index]?.(text) ?? [];
      return own.map((stay, language) => {
        const previous = cheapest([stay, change]);
        return { codePage, previous, bits: previous.bits + (costs[language] ?? 0) };
      });
    });
  }

  const finals = readings.map(cheapest);
  const best = cheapest(finals);
  const names: string[] = [];
  for (let it = best; it.previous; it = it.previous) names.push(it.codePage.name);
  const isWestern = names.every((name) => name === windows1252.name);
  return { names: names.reverse(), isPlainlyWestern: isWestern && isPlain(best, finals, Buffer.concat(excerpts)) };
}

function isPlain(best: Reading, finals: Reading[], bytes: Buffer): boolean {
  const text = decodeCodePage(bytes, best.codePage.name);
  const rivals = finals.filter(({ bits }) => bits < best.bits + plainMarginBits);
  return (
    best.bits <= maxPlainBitsPerByte * (bytes.filter((byte) => byte > 127).length + 1) &&
    rivals.every(({ codePage }) => decodeCodePage(bytes, codePage.name) === text)
  );
}
