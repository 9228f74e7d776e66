// Finds and masks the values of an action's secret inputs in text.
import { redactUrls } from '../protocol/errors.js';

/** Shorter values and these words occur in any log, where masking them would only give them away. */
const minSecretLength = 4;
const commonWords = /^(true|false|null)$/i;

/** A long value is matched in pieces, which bounds the size of a pattern and the length of a match. */
const maxPieceLength = 128;

/** No match is longer than this, so a reader must look this far past the place where it cuts a text. */
export const maxMatchLength = 16 * 1024;

/** `util.inspect` cuts a long string, perhaps within a secret, and adds this. */
const inspectCut = /['"`]\.\.\. \d{1,12} more character/g;

const escapeLetters: Record<string, string> = { '\b': 'b', '\t': 't', '\n': 'n', '\f': 'f', '\r': 'r' };

/** Each level of JSON inside JSON doubles the backslashes. */
const backslashes = String.raw`(?:\\|%5[cC]){1,7}`;

const hexPattern = (code: number, digits: number): string =>
  code
    .toString(16)
    .padStart(digits, '0')
    .replace(/[a-f]/g, (letter) => `[${letter}${letter.toUpperCase()}]`);

/** Matches a character as it is, or as JSON, `util.inspect` or URL encoding writes it. */
function characterPattern(character: string): string {
  if (/^[a-z\d]$/i.test(character)) return character;
  const units = character.split('').map((unit) => unit.charCodeAt(0));
  const literal = units.map((unit) => `\\u${unit.toString(16).padStart(4, '0')}`).join('');
  const percentEncoded = [...Buffer.from(character)].map((byte) => `%(?:25)?${hexPattern(byte, 2)}`).join('');
  const unicodeEscape = units.map((unit) => `u${hexPattern(unit, 4)}`).join(backslashes);
  const escapes = [
    escapeLetters[character] ?? literal,
    percentEncoded,
    unicodeEscape,
    `x${hexPattern(units[0] ?? 0, 2)}`,
  ];
  const forms = [literal, percentEncoded, `${backslashes}(?:${escapes.join('|')})`];
  if (character === ' ') forms.push('\\+');
  // `util.inspect` indents the lines of a nested error, and writes a string as one quoted piece for each line.
  if (character === '\n') forms.push('\\n {1,64}', `${backslashes}n['"\`] \\+\\n {0,64}['"\`]`);
  return `(?:${forms.join('|')})`;
}

interface Pattern {
  source: string;
  /** Every match holds one of these. Looking for them first saves compiling and running most patterns. */
  anchors: string[];
}

/** Letters and digits are the same in every encoding. */
const longestWord = (text: string): string =>
  text.split(/[^a-z\d]+/i).reduce((longest, word) => (word.length > longest.length ? word : longest));

function textPattern(text: string): Pattern {
  // A run of backslashes is one token, since separate tokens could share a longer run in exponentially many ways.
  const source = text.replace(/\\+|[^]/gu, (token) =>
    token.startsWith('\\') ? String.raw`(?:\\|%5[cC]){${token.length},${token.length * 8}}` : characterPattern(token),
  );
  return { source, anchors: [longestWord(text)] };
}

/** Matches base64 digits in either alphabet, also when they are URL-encoded or wrapped into lines. */
function base64Pattern(digits: string): Pattern {
  const others: Record<string, string> = { '+': '(?:[+-]|%2[bB])', '/': String.raw`(?:[/_]|%2[fF]|\\/)` };
  const source = Array.from(digits, (digit) => others[digit] ?? digit).join(String.raw`(?:\r?\n|(?:\\r)?\\n)?`);
  // Lines of base64 have 60 digits or more, so a line break can split only one of two anchors that lie close together.
  const half = Math.min(24, Math.floor(digits.length / 2));
  return { source, anchors: [digits.slice(0, half), digits.slice(half, 2 * half)].map(longestWord) };
}

/** The digits that depend on this text alone, for each of the three offsets that it can have in longer data. */
function base64Forms(text: string): string[] {
  return [0, 1, 2].map((offset) => {
    const bytes = Buffer.from(' '.repeat(offset) + text);
    return bytes.toString('base64').slice(Math.ceil((offset * 4) / 3), Math.floor((bytes.length * 4) / 3));
  });
}

/** Splits a text into pieces of about equal length, so that none is short enough to guess. */
function piecesOf(text: string): string[] {
  const characters = Array.from(text);
  const count = Math.ceil(characters.length / maxPieceLength);
  const boundary = (index: number): number => Math.floor((index * characters.length) / count);
  return Array.from({ length: count }, (_, index) => characters.slice(boundary(index), boundary(index + 1)).join(''));
}

const isMaskable = (value: string): boolean => value.length >= minSecretLength && !commonWords.test(value);

function patternsOf(value: string): Pattern[] {
  // A worker may print the lines one by one, and the SDK's own errors quote a URL without its query.
  const texts = [value, ...value.split(/[\r\n]+/).map((line) => line.trim()), redactUrls(value)].filter(isMaskable);
  const encoded = [value, JSON.stringify(value).slice(1, -1)].flatMap(base64Forms);
  return [...texts.flatMap(piecesOf).map(textPattern), ...encoded.flatMap(piecesOf).map(base64Pattern)];
}

type Range = [start: number, end: number];

/**
 * Only whole values match, never a prefix. A client can often make a worker print text of its choice, and could
 * otherwise learn a secret one character at a time from what is masked.
 */
export class Secrets {
  readonly #patterns: { expression: RegExp; anchors: string[] }[];
  /** How much is masked before a cut that was not made here, whatever stands there. */
  readonly #cutMargin: number;

  constructor(values: string[] = []) {
    const maskable = values.map((value) => value.trim()).filter(isMaskable);
    const distinct = new Map(maskable.flatMap(patternsOf).map(({ source, anchors }) => [source, anchors]));
    this.#patterns = Array.from(distinct, ([source, anchors]) => ({ expression: new RegExp(source, 'g'), anchors }));
    this.#cutMargin = 3 * Math.min(maxPieceLength, Math.max(0, ...maskable.map(({ length }) => length)));
  }

  /** Masks a text up to `end`. A secret that reaches past `end` is masked too. */
  mask(text: string, end = text.length): string {
    return this.maskChunk(text, { end }).masked;
  }

  /**
   * Masks a part of a stream. `overhang` is the length of a match past `end`, which the caller passes back with the rest
   * of the text. `isCut` says that the stream broke off at the end of the text.
   */
  maskChunk(text: string, { end = text.length, overhang = 0, isCut = false }): { masked: string; overhang: number } {
    if (!this.#patterns.length) return { masked: text.slice(0, end), overhang: 0 };
    const cuts = [...Array.from(text.matchAll(inspectCut), ({ index }) => index), ...(isCut ? [text.length] : [])];
    const ranges = cuts.map((cut): Range => [Math.max(0, cut - this.#cutMargin), cut]);
    for (const { expression, anchors } of this.#patterns) {
      if (!anchors.some((anchor) => text.includes(anchor))) continue;
      for (let match; (match = expression.exec(text));) ranges.push([match.index, expression.lastIndex]);
    }

    let masked = '';
    let position = overhang;
    for (const [start, stop] of ranges.filter(([start]) => start < end).sort(([a], [b]) => a - b)) {
      // Matches that touch or overlap share one mask.
      if (start > position || position === 0) masked += `${text.slice(position, start)}***`;
      position = Math.max(position, stop);
    }
    return { masked: masked + text.slice(position, end), overhang: Math.max(0, position - end) };
  }
}
