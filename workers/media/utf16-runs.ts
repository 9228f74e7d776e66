// Windows PowerShell's `>>` appends UTF-16 to any file, and other programs append 8-bit lines to the files that it made.
import { isUtf8 } from 'node:buffer';
import { markedEncoding } from '../../shared/text/decode.js';

export interface Run {
  bytes: Buffer;
  /** Little-endian, which is all that Windows writes. */
  isUtf16: boolean;
}

const maxRuns = 10_000;
const mark = '\xff\xfe';

/* eslint-disable no-control-regex -- the encodings are told apart by these bytes */
const controls = /[\0-\x08\x0e-\x19\x1c-\x1f]/;
/** UTF-16 without zero bytes is mostly Chinese or Japanese, whose bytes hardly ever spell words. */
const words = /[a-z]{2}[ ,;][a-z]{2}|[a-z]{8}/i;

/** Splits a text in which UTF-16 and 8-bit lines alternate. It returns undefined for any other bytes. */
export function splitUtf16Runs(bytes: Buffer): Run[] | undefined {
  const marked = markedEncoding(bytes);
  if (!bytes.includes(0) || marked?.startsWith('utf-32')) return undefined;
  const text = bytes.toString('latin1');
  let isUtf16 = marked?.startsWith('utf-16') === true && !startsNarrow(text, 0);
  if (isUtf16 && marked === 'utf-16be') return undefined;
  const runs: Run[] = [];
  for (let start = 0; start < text.length; isUtf16 = !isUtf16) {
    if (runs.length === maxRuns) return undefined;
    const end = isUtf16 ? endOfUtf16(text, start) : endOfNarrow(text, start);
    if (end > start) runs.push({ bytes: bytes.subarray(start, end), isUtf16 });
    start = end;
  }
  return runs.length > 1 ? runs : undefined;
}

/** Whether the bytes before the next zero byte are 8-bit text. */
function startsNarrow(text: string, start: number): boolean {
  const zero = text.indexOf('\0', start);
  const stretch = text.slice(start, zero < 0 ? undefined : zero - 1);
  if (zero === start || stretch.startsWith(mark)) return false;
  const firstLine = stretch.slice(0, stretch.indexOf('\n') + 1 || undefined);
  if (controls.test(firstLine)) return false;
  if (firstLine.endsWith('\r\n') || (zero < 0 && stretch.length % 2 === 1 && stretch.endsWith('\n'))) return true;
  return words.test(stretch) && !controls.test(stretch) && isUtf8(Buffer.from(firstLine, 'latin1'));
}

function endOfUtf16(text: string, start: number): number {
  for (let at = text.indexOf('\n\0', start); at >= 0; at = text.indexOf('\n\0', at + 1)) {
    if ((at - start) % 2 === 0 && startsNarrow(text, at + 2)) return at + 2;
  }
  return text.length;
}

function endOfNarrow(text: string, start: number): number {
  const zero = text.indexOf('\0', start);
  if (zero < 0) return text.length;
  // A stray zero byte is not followed by a UTF-16 line end, or by UTF-16 up to the end of the file.
  const ahead = text.slice(zero - 1, zero + 65_535);
  const lineEnd = /[^\0]\0\n\0|(?:[^\0]\0){2}[^\0]?$/.exec(ahead);
  if (!lineEnd || ahead.slice(0, lineEnd.index).includes('\0\0\0')) return text.length;

  const before = text.slice(start, zero);
  const newline = before.includes('\r\n') ? '\r\n' : '\n';
  const line = start + (before.includes(newline) ? before.lastIndexOf(newline) + newline.length : 0);
  const head = text.slice(line, zero);
  // The UTF-16 begins with its mark, or with the line, or after a last line that had no line end.
  const marked = head.includes(mark) ? [line + head.indexOf(mark)] : [];
  const others = words.test(head) ? [zero - 1, line] : [line, zero - 1];
  const isAligned = (at: number) => at > start && (zero - 1 + lineEnd.index - at) % 2 === 0;
  return [...marked, ...others].find(isAligned) ?? text.length;
}
