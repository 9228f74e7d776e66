// Most programs write a page's columns one after the other, and that order is kept. Some write each line across the
// page, or the last column first. Those columns are put in order here, if they hold running text and not a table.
import { boxAround, lineOf, softHyphen, textOf, type Box, type Line } from './layout.js';

/** An empty vertical strip. */
type Gutter = Pick<Box, 'left' | 'right'>;

// These lengths are in heights of a line.
const minGutterWidth = 0.7;
const maxVerticalGap = 1.6;
const edgeTolerance = 0.3;

const maxColumns = 8;
const maxGuttersTried = 3;

const heightOf = ({ words: [word] }: Line): number => (word ? word.bottom - word.top : 0);
const share = <Item>(items: Item[], test: (item: Item) => boolean): number => items.filter(test).length / items.length;
const median = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1] ?? 0;

/** The parts of a strip that a line leaves empty, from left to right. */
function gapsIn({ words }: Line, within: Gutter, minWidth: number): Gutter[] {
  const gaps: Gutter[] = [];
  let left = within.left;
  for (const word of [...words.toSorted((a, b) => a.left - b.left), { left: Infinity, right: Infinity }]) {
    const right = Math.min(word.left, within.right);
    if (right - left >= minWidth) gaps.push({ left, right });
    left = Math.max(left, word.right);
  }
  return gaps;
}

/** The strips that may be gutters: wide gaps within a line, and the gap to a next line that lies beside it. */
function guttersAt(line: Line, next: Line | undefined): Gutter[] {
  const minWidth = minGutterWidth * heightOf(line);
  if (!(minWidth > 0)) return [];
  const beside = next ? [{ left: Math.min(line.right, next.right), right: Math.max(line.left, next.left) }] : [];
  const gutters = [...gapsIn(line, line, minWidth), ...beside.filter(({ left, right }) => right - left >= minWidth)];
  return gutters.slice(0, maxGuttersTried);
}

/** The lines around `seed`, from `first` on, that stay close together and leave a part of the gutter empty. */
function runAround(lines: Line[], first: number, seed: number, seedLine: Line, gutter: Gutter) {
  const height = heightOf(seedLine);
  let box: Box = seedLine;
  function joins(line: Line | undefined): boolean {
    if (!line || Math.max(line.top - box.bottom, box.top - line.bottom) > maxVerticalGap * height) return false;
    const [gap] = gapsIn(line, gutter, minGutterWidth * height).sort((a, b) => b.right - b.left - (a.right - a.left));
    if (!gap) return false;
    gutter = gap;
    box = boxAround([box, line]);
    return true;
  }
  let [start, end] = [seed, seed + 1];
  while (start > first && joins(lines[start - 1])) start--;
  while (joins(lines[end])) end++;
  return { start, end, gutter, height };
}

/** Scripts that are written without spaces count as a word for every two characters. */
const wordCount = (text: string): number =>
  text.match(/[\p{sc=Han}\p{sc=Hira}\p{sc=Kana}\p{sc=Thai}]{1,2}|\p{L}[^\s\p{sc=Han}\p{sc=Hira}\p{sc=Kana}]*/gu)
    ?.length ?? 0;

const goesOn = (text: string): boolean => /^\s*[\p{Ll}\p{Lo}]/u.test(text);
const isWords = (text: string): boolean => text.replace(/[^\p{L}\p{M}\s.,。、，]/gu, '').length >= 0.85 * text.length;

/** Running text has lines of several words that fill their column, and sentences that go on in the next line. */
function isProse(lines: Line[]): boolean {
  const { left, right } = boxAround(lines);
  const fills = (line: Line, part: number) => line.right - line.left >= part * (right - left);
  // A long column may also hold headings, lists and formulas.
  const running = lines.filter((line) => {
    const text = textOf(line);
    return fills(line, 0.7) && wordCount(text) >= 5 && isWords(text) && goesOn(text);
  });
  if (running.length >= Math.max(4, lines.length / 8)) return true;

  const texts = lines.map(textOf);
  const words = median(texts.map(wordCount));
  if (words < 3 || !isWords(texts.join(''))) return false;
  if (words >= 6 && share(lines, (line) => fills(line, 0.8)) >= 0.75) return true;
  // The cells of a table may begin in lower case too, but they seldom hold a full stop or a comma.
  const isSentences = words >= 5 || /[.,;!?。、，،।]/.test(texts.join(''));
  return isSentences && share(texts.slice(1), goesOn) >= 1 / 3 && share(lines, (line) => fills(line, 0.6)) >= 0.6;
}

/** A line's words up to its first wide gap. What follows belongs to a further column or cell. */
function firstCell(line: Line): Line {
  const [gap] = gapsIn(line, line, minGutterWidth * heightOf(line));
  return gap ? lineOf(line.words.filter((word) => word.left < gap.right)) : line;
}

/** PDFium marks a hyphen only at the end of a line that runs across the page. */
function withSoftHyphen(line: Line, next: Line | undefined): Line {
  const last = line.words.at(-1);
  if (!last || !next || !/\p{L}-\s*$/u.test(last.text) || !/^\p{Ll}/u.test(textOf(next))) return line;
  return { ...line, words: line.words.with(-1, { ...last, text: last.text.trimEnd().slice(0, -1) + softHyphen }) };
}

/** The two sides of a gutter in the order of reading, or undefined if the lines are to stay as they are. */
function splitAt(lines: Line[], gutter: Gutter, height: number): Line[][] | undefined {
  const isLeft = (box: Box) => box.left < gutter.right;
  const parts = lines
    .flatMap(({ words }) => [words.filter(isLeft), words.filter((word) => !isLeft(word))])
    .flatMap((words) => (words.length ? lineOf(words) : []));
  const [left, right] = [parts.filter(isLeft), parts.filter((part) => !isLeft(part))];
  const shorter = Math.min(left.length, right.length);
  if (shorter < 2 || parts.length < 5) return undefined;

  const isRightToLeft = share(parts, (part) => /[\p{sc=Hebrew}\p{sc=Arabic}]/u.test(textOf(part))) > 0.5;
  const crossings = parts.flatMap((to, index) => {
    const from = parts[index - 1];
    return from && isLeft(from) !== isLeft(to) ? { from, to } : [];
  });
  // A table that is drawn cell by cell crosses the gutter often too, but goes back up the page as it does.
  const goesUp = share(crossings, ({ from, to }) => from.bottom - to.bottom > 0.8 * height);
  const isInterleaved = crossings.length >= Math.max(3, shorter / 2) && goesUp <= 0.1;
  const isLevel = Math.abs(boxAround(left).top - boxAround(right).top) < maxVerticalGap * height;
  const isBackwards = crossings.length === 1 && isLevel && crossings.some(({ to }) => isLeft(to) !== isRightToLeft);
  if (!isInterleaved && !isBackwards) return undefined;

  const isAligned = (side: Line[], edge: keyof Gutter) => {
    const isAt = (place: number) =>
      share(side, (line) => Math.abs(line[edge] - place) < edgeTolerance * height) > 1 / 3;
    return isAt(gutter[edge === 'left' ? 'right' : 'left']) || isAt(median(side.map((line) => line[edge])));
  };
  if (!isAligned(right, 'left') && !isAligned(left, 'right')) return undefined;
  if (!isProse(left.map(firstCell)) || !isProse(right.map(firstCell))) return undefined;
  return isRightToLeft ? [right, left] : [left, right];
}

export function inReadingOrder(lines: Line[], columnsLeft = maxColumns): Line[] {
  const ordered: Line[][] = [];
  let done = 0;
  // Runs that are refused may overlap, so the lines that they may examine are counted, which keeps the work linear.
  let budget = 50 * lines.length;
  for (const [seed, line] of lines.entries()) {
    for (const gutter of columnsLeft > 1 && seed >= done && budget > 0 ? guttersAt(line, lines[seed + 1]) : []) {
      const run = runAround(lines, done, seed, line, gutter);
      budget -= run.end - run.start;
      const sides = splitAt(lines.slice(run.start, run.end), run.gutter, run.height);
      if (!sides) continue;
      const columns = sides.flatMap((side) => inReadingOrder(side, columnsLeft - 1));
      ordered.push(
        lines.slice(done, run.start),
        columns.map((it, index) => withSoftHyphen(it, columns[index + 1])),
      );
      done = run.end;
      break;
    }
  }
  return [...ordered, lines.slice(done)].flat();
}
