import { decodeText, decodeUnicode } from './decode.js';
import { quoteLongNumbers } from './long-numbers.js';
import { cleanJson, oddSpaces } from './pasted.js';

export interface JsonOptions {
  /** The charset that the sender declared. */
  charset?: string;
  maxDepth?: number;
  /** Values of any type. */
  maxValues?: number;
  /** Keys, strings, lists and objects. Each is an allocation, and costs far more than a number. */
  maxNodes?: number;
  /** Keys alone, which cost most. */
  maxKeys?: number;
}

/**
 * Parses JSON as people save it: with a byte-order mark, as UTF-16, or in a legacy charset that is declared. A whole
 * number that would lose digits is a string in `value`.
 */
export function parseJson(
  bytes: Uint8Array,
  { charset, ...limits }: JsonOptions = {},
): { value: unknown; text: string } {
  const text = charset && !/^utf/i.test(charset) ? decodeText(bytes, charset) : decodeUnicode(bytes);
  // The shape is checked first, because parsing megabytes of brackets takes seconds.
  checkShape(text, limits);
  return parseText(text);
}

/** As `parseJson`, for an operator's file, which may also have comments, no-break spaces and a Markdown fence. */
export const parseJsonFile = (bytes: Uint8Array) => parseText(cleanJson(decodeUnicode(bytes)));

function parseText(text: string): { value: unknown; text: string } {
  try {
    // The text itself is parsed in any case, since quotes would make a number valid as a key.
    const value: unknown = JSON.parse(text);
    const exact = quoteLongNumbers(text);
    return { value: exact === text ? value : JSON.parse(exact), text };
  } catch (error) {
    throw new SyntaxError(describeFault((error as Error).message, text), { cause: error });
  }
}

const [quote, backslash, comma, colon, openList, closeList, openObject, closeObject] = Buffer.from('"\\,:[]{}');

/** Scans the text once, without allocating. */
function checkShape(
  text: string,
  { maxDepth = Infinity, maxValues = Infinity, maxNodes = Infinity, maxKeys = Infinity }: JsonOptions,
): void {
  let [depth, values, nodes, keys] = [0, 0, 0, 0];
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === quote) {
      nodes++;
      for (at++; at < text.length && text.charCodeAt(at) !== quote; at++) if (text.charCodeAt(at) === backslash) at++;
    } else if (code === comma) values++;
    else if (code === colon) keys++;
    else if (code === closeList || code === closeObject) depth--;
    else if (code === openList || code === openObject) {
      nodes++;
      if (++depth > maxDepth) throw new SyntaxError(`it is nested deeper than the limit of ${maxDepth} levels`);
    }
  }
  if (values >= maxValues) throw new SyntaxError(`it has more than the limit of ${maxValues} values`);
  if (keys > maxKeys) throw new SyntaxError(`it has more than the limit of ${maxKeys} keys`);
  if (nodes > maxNodes)
    throw new SyntaxError(`it has more than the limit of ${maxNodes} keys, strings, lists and objects`);
}

/** V8 gives either a position, or the text around the fault, which may be part of a signature or a secret. */
function describeFault(message: string, text: string): string {
  const [, cause, position] = /^(.*?)(?: in JSON)? at position (\d+)/s.exec(message) ?? [];
  if (cause) return `${cause} at ${placeOf(text, Number(position))}${hintAt(text, Number(position))}`;
  const [, token, cut, context = ''] =
    /^Unexpected token '(.)', (\.\.\.)?"(.*)"(?:\.\.\.)? is not/s.exec(message) ?? [];
  if (!token) return message.replace(/(, )?(\.\.\.)?".*$/s, '') || 'Unexpected text';
  // A quote that is cut at its start begins ten characters before the fault.
  const at = cut ? text.indexOf(context) + 10 : placeInStart(token, context, context.length === text.length);
  return `Unexpected ${JSON.stringify(token)} near ${placeOf(text, at)}${hintAt(text, at)}`;
}

/** A character with a hint is wrong anywhere outside a string. For any other, the last that can be meant is a guess. */
function placeInStart(token: string, start: string, isWhole: boolean): number {
  if (!hintAt(token, 0)) return start.lastIndexOf(token, isWhole ? undefined : 10);
  return start.replace(/"(\\.|[^"\\])*"/g, (string) => ' '.repeat(string.length)).indexOf(token);
}

const hints: [RegExp, string][] = [
  [/[/#]/, 'JSON has no comments'],
  [/[`~]/, 'remove the Markdown fence'],
  [new RegExp(`[${oddSpaces}]`), 'that is a no-break space or the like, where JSON needs a plain one'],
  [/[\u200b\ufeff]/, 'remove the invisible character there'],
  [/[“”„‘’]/, 'that is a curly quote, where JSON needs a straight double one'],
  [/'/, 'JSON needs double quotes'],
];

/** Names the usual reason for which a character stands where JSON cannot have it. */
function hintAt(text: string, position: number): string {
  const character = text.charAt(position);
  const followsComma = /[\]}]/.test(character) && text.slice(0, position).trimEnd().endsWith(',');
  if (followsComma) return ': remove the comma before it';
  const hint = hints.find(([pattern]) => pattern.test(character))?.[1];
  return hint ? `: ${hint}` : '';
}

function placeOf(text: string, position: number): string {
  const before = text.slice(0, position);
  let line = 1;
  for (let at = 0; at < before.length; at++) if (before[at] === '\n') line++;
  return `line ${line}, column ${before.length - before.lastIndexOf('\n')}`;
}
