// Decodes 8-bit text that is not all UTF-8, and does not say what it is.
import { decodeCodePage, decodeMixed, isDamagedUtf8 } from '../../../shared/text/decode.js';
import { guessCodePages } from './guess.js';

export interface Decoded {
  /** The text of each run of bytes. */
  texts: string[];
  encodings: string[];
  isGuess: boolean;
}

/** A long file is judged in about this many blocks of lines, on an excerpt of each. */
const maxBlocks = 400;
const maxExcerptBytes = 48 * 1024;
/** The last lines may have been appended, so they are judged singly. */
const tailBytes = 1024;

// Bytes are held in strings here, one to a character, so that regular expressions can search them.
const bytesOf = (latin1: string): Buffer => Buffer.from(latin1, 'latin1');

export function decodeLegacy(runs: Buffer[]): Decoded {
  const whole = Buffer.concat(runs);
  const isMostlyUtf8 = whole.toString('hex', 0, 3) === 'efbbbf' || isDamagedUtf8(whole);
  const blocks = runs.flatMap((run, index) =>
    blocksOf(run.toString('latin1'), whole.length / maxBlocks, index === runs.length - 1).map((block) => ({
      run: index,
      pieces: () => splitUtf8Lines(block, isMostlyUtf8),
    })),
  );
  const excerpts = blocks.map(({ pieces }) => excerptOf(pieces(), maxExcerptBytes / blocks.length));
  const { names, isPlainlyWestern } = guessCodePages(excerpts.filter((it) => it !== undefined));

  const texts = runs.map(() => '');
  const encodings = new Set<string>();
  let next = 0;
  for (const [index, { run, pieces }] of blocks.entries()) {
    const codePage = excerpts[index] && names[next++];
    if (codePage) encodings.add(codePage);
    const decoded = Array.from(pieces(), ({ lines, isUtf8 }) => {
      if (!isUtf8) return codePage ? decodeCodePage(bytesOf(lines), codePage) : lines;
      encodings.add('UTF-8');
      return decodeMixed(bytesOf(lines));
    });
    texts[run] = (texts[run] ?? '') + decoded.join('');
  }
  // What is not UTF-8 within a line of UTF-8 has been read as Windows-1252.
  if (names.length === 0) encodings.add('Windows-1252');
  return { texts, encodings: [...encodings], isGuess: !isPlainlyWestern || encodings.size > 1 };
}

function blocksOf(text: string, minLength: number, isLast: boolean): string[] {
  const blocks: string[] = [];
  const tail = text.length - (isLast ? tailBytes : 0);
  const lineEnd = /[\r\n]+|$/g;
  for (let start = 0; start < text.length; start = lineEnd.lastIndex) {
    lineEnd.lastIndex = Math.max(start, Math.min(start + Math.floor(minLength), tail));
    lineEnd.test(text);
    blocks.push(text.slice(start, lineEnd.lastIndex));
  }
  return blocks;
}

interface Piece {
  lines: string;
  isUtf8: boolean;
}

/** A short line of another encoding can be valid UTF-8 by chance, but then it hardly ever spells one of these. */
const likelyText =
  /[a-zA-Z][À-ž](?![\xa1-\xbf])|[À-ž][a-z]|[£°©®\u2010-\u27bf\u3000-\u9fff\uac00-\ud7a3\ufeff\u{1f000}-\u{1faff}]|[Ѐ-џ]{3}|[Ά-ώ]{3}|[א-ت]{4}|[\u0900-\u0e7f]{2}/u;

function isUtf8Line(line: string, isMostlyUtf8: boolean): boolean {
  if (!/[\xc2-\xf4][\x80-\xbf]/.test(line)) return false;
  const text = bytesOf(line).toString();
  if (!isMostlyUtf8) return !text.includes('\ufffd') && likelyText.test(text);
  const faults = text.length - text.replaceAll('\ufffd', '').length;
  return text.replace(/[^\u0080-\ufffc]+/g, '').length >= faults;
}

/** Yields the longest runs of lines that are UTF-8, and of those that are not. ASCII lines go with either. */
function* splitUtf8Lines(block: string, isMostlyUtf8: boolean): Generator<Piece> {
  let [start, isUtf8] = [0, false];
  for (const { 0: line, index } of block.matchAll(/[^\r\n]+/g)) {
    if (!/[\x80-\xff]/.test(line) || isUtf8Line(line, isMostlyUtf8) === isUtf8) continue;
    yield { lines: block.slice(start, index), isUtf8 };
    [start, isUtf8] = [index, !isUtf8];
  }
  yield { lines: block.slice(start), isUtf8 };
}

/** Returns the first bytes that are neither ASCII nor UTF-8, with their neighbours, or undefined if there are none. */
function excerptOf(pieces: Iterable<Piece>, length: number): Buffer | undefined {
  let excerpt = '';
  for (const { lines, isUtf8 } of pieces) {
    for (const [found] of isUtf8 ? [] : lines.matchAll(/[^\x80-\xff]{0,2}(?:[\x80-\xff][^\x80-\xff]{0,3}){1,500}/g)) {
      excerpt += found;
      if (excerpt.length >= length) return bytesOf(excerpt.slice(0, Math.ceil(length) + 8));
    }
  }
  return excerpt === '' ? undefined : bytesOf(`${excerpt}\n`);
}
