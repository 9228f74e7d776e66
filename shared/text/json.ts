import { decodeText, decodeUnicode } from './decode.js';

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

/** Parses JSON as people save it: with a byte-order mark, as UTF-16, or in a legacy charset that is declared. */
export function parseJson(
  bytes: Uint8Array,
  { charset, ...limits }: JsonOptions = {},
): { value: unknown; text: string } {
  const text = charset && !/^utf/i.test(charset) ? decodeText(bytes, charset) : decodeUnicode(bytes);
  // The shape is checked first, because parsing megabytes of brackets takes seconds.
  checkShape(text, limits);
  try {
    return { value: JSON.parse(text), text };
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
  if (cause) return `${cause} at ${placeOf(text, Number(position))}`;
  const [, token, cut, context = ''] =
    /^Unexpected token '(.)', (\.\.\.)?"(.*)"(?:\.\.\.)? is not/s.exec(message) ?? [];
  if (!token) return message.replace(/(, )?(\.\.\.)?".*$/s, '') || 'Unexpected text';
  // A quote that is cut at its start begins ten characters before the fault.
  const at =
    text.indexOf(context) + (cut ? 10 : context.lastIndexOf(token, context.length === text.length ? undefined : 10));
  return `Unexpected ${JSON.stringify(token)} near ${placeOf(text, at)}`;
}

function placeOf(text: string, position: number): string {
  const before = text.slice(0, position);
  let line = 1;
  for (let at = 0; at < before.length; at++) if (before[at] === '\n') line++;
  return `line ${line}, column ${before.length - before.lastIndexOf('\n')}`;
}
