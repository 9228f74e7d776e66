import { decodeText, decodeUnicode } from './text/decode.js';

/** Parses JSON as people save it: with a byte-order mark, as UTF-16, or in a legacy charset that is declared. */
export function parseJson(bytes: Uint8Array, charset?: string): { value: unknown; text: string } {
  const text = charset && !/^utf/i.test(charset) ? decodeText(bytes, charset) : decodeUnicode(bytes);
  try {
    return { value: JSON.parse(text), text };
  } catch (error) {
    throw new SyntaxError(describeFault((error as Error).message, text), { cause: error });
  }
}

/** V8 quotes the text around a fault, which may be part of a signature or a secret. */
function describeFault(message: string, text: string): string {
  const position = /^(.*) in JSON at position (\d+)/s.exec(message);
  if (!position) return message.replace(/, (\.\.\.)?".*$/s, '');
  const lines = text.slice(0, Number(position[2])).split('\n');
  return `${position[1] ?? ''} at line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
}
