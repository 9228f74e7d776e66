// JSON's numbers may have any length, while JavaScript's keep 15 to 17 digits. Node 20 has neither `JSON.rawJSON` nor
// the source text in a reviver, so a number that would lose digits is put in quotes before the text is parsed.
import { replaceOutsideStrings } from './pasted.js';

/** Ordinary texts fail this one search, and need no more work. */
const mayHaveLongNumber = /[:,[]\s*-?[\d.]{16}/;

const longWholeNumber = /(?<![\d.eE+-])-?\d{16}\d*(?![\d.eE])/;
const longNumber = /(?<![\d.eE+-])-?[\d.]{16}[\d.eE+-]*/;

/** A body may hold half a million, which would hold the event loop for half a second. Later ones are rounded. */
const maxLongNumbers = 100_000;

export const losesDigits = (number: string): boolean => String(Number(number)) !== number;

const quoted = (json: string, numbers: RegExp, prefix: string): string =>
  mayHaveLongNumber.test(json)
    ? replaceOutsideStrings(
        json,
        numbers,
        (number) => (losesDigits(number) ? `"${prefix}${number}"` : number),
        maxLongNumbers,
      )
    : json;

/** Turns each whole number that would lose digits into a string of them. Unlike a BigInt, that can be JSON again. */
export const quoteLongNumbers = (json: string): string => quoted(json, longWholeNumber, '');

/** Random, so that no client can send a string that `stringifyEcho` would take for a number. */
const mark = Array.from(crypto.getRandomValues(new Uint32Array(2)), (part) => `~${part.toString(36)}`).join('') + '~';
const markedNumber = new RegExp(`"${mark}([^"]*)"`, 'g');

/** Parses valid JSON that is only to be sent back. Its long numbers become marked strings: write it with `stringifyEcho`. */
export const parseForEcho = (json: string): unknown => JSON.parse(quoted(json, longNumber, mark));

/** `JSON.stringify`, with the numbers from `parseForEcho` exactly as they were sent. */
export function stringifyEcho(value: unknown): string {
  const json = JSON.stringify(value);
  return json.includes(mark) ? json.replace(markedNumber, '$1') : json;
}
