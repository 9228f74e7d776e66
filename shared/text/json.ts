import { decodeText, decodeUnicode } from './decode.js';

export interface JsonOptions {
  /** The charset that the sender declared. */
  charset?: string;
  maxDepth?: number;
}

/** Parses JSON as people save it: with a byte-order mark, as UTF-16, or in a legacy charset that is declared. */
export function parseJson(
  bytes: Uint8Array,
  { charset, maxDepth }: JsonOptions = {},
): { value: unknown; text: string } {
  const text = charset && !/^utf/i.test(charset) ? decodeText(bytes, charset) : decodeUnicode(bytes);
  // The depth is checked first, because parsing megabytes of brackets takes seconds.
  if (maxDepth !== undefined && isDeeperThan(text, maxDepth)) {
    throw new SyntaxError(`it is nested deeper than the limit of ${maxDepth} levels`);
  }
  try {
    return { value: JSON.parse(text), text };
  } catch (error) {
    throw new SyntaxError(describeFault((error as Error).message, text), { cause: error });
  }
}

function isDeeperThan(text: string, maxDepth: number): boolean {
  let inString = false;
  for (let at = 0, depth = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') inString = !inString;
    else if (inString) at += character === '\\' ? 1 : 0;
    else if (character === ']' || character === '}') depth--;
    else if ((character === '[' || character === '{') && ++depth > maxDepth) return true;
  }
  return false;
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
  const lines = text.slice(0, position).split('\n');
  return `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
}
