import { inReadingOrder } from './columns.js';
import { readFields } from './fields.js';
import { boxAround, lineOf, softHyphen, textOf, type Box, type Line, type Word } from './layout.js';
import { listOf, readFloats, type Page } from './pdfium.js';
import { loadTextPage, objectsOfForm, objectsOfPage, objectTypes } from './text-page.js';

/** PDFium joins a word that was hyphenated at the end of a line, and leaves one of these where the hyphen was. */
const hyphenMarks = new Set([0x0002, 0xfffe]);
/** Past this many fields times lines, the values follow the page's text in place of standing at their labels. */
const maxPlacementWork = 10_000_000;

/** Turns a rectangle of the page by quarters, so that the text runs from left to right. */
function uprightBox([x0 = 0, y0 = 0, x1 = 0, y1 = 0]: Float32Array, quarters: number): Box {
  let box = { left: Math.min(x0, x1), top: -Math.max(y0, y1), right: Math.max(x0, x1), bottom: -Math.min(y0, y1) };
  for (let turn = 0; turn < quarters; turn++) {
    box = { left: box.top, top: -box.right, right: box.bottom, bottom: -box.left };
  }
  return box;
}

/** PDFium runs lines together when they overlap in height, as those of two columns that are not level do. */
function startsNewLine(word: Box, previous: Box | undefined): boolean {
  const height = word.bottom - word.top;
  return !!previous && previous.left - word.right > 5 * height && word.bottom - previous.bottom > height / 4;
}

/** The printed lines in the order in which the PDF draws them, and the quarter turns of most of the text. */
function readLines(page: Page): { lines: Line[]; quarters: number } {
  const { pdfium } = page;
  const characters = loadTextPage(page);
  const count = pdfium._FPDFText_CountChars(characters);
  const angles = listOf(9, (at) => pdfium._FPDFText_GetCharAngle(characters, Math.floor((at * count) / 9)));
  const quarters = angles.map((angle) => Math.round((Math.max(0, angle) * 2) / Math.PI) % 4).sort()[4] ?? 0;
  const boxAt = (index: number) =>
    uprightBox(
      readFloats(pdfium, (box) => pdfium._FPDFText_GetLooseCharBox(characters, index, box)),
      quarters,
    );

  const lines: Line[] = [];
  let words: Word[] = [];
  let text = '';
  /** The indexes of the word's first and last characters. */
  let [first, last] = [-1, -1];
  function endWord(): void {
    if (first >= 0) {
      const word = { text, ...boxAround([boxAt(first), boxAt(last)]) };
      if (startsNewLine(word, words.at(-1))) lines.push(lineOf(words.splice(0)));
      words.push(word);
    }
    text = '';
    first = -1;
  }
  function endLine(): void {
    endWord();
    if (words.length) lines.push(lineOf(words));
    words = [];
  }

  for (let index = 0; index < count; index++) {
    const code = pdfium._FPDFText_GetUnicode(characters, index);
    if (code <= 0 || code > 0x10ffff) continue;
    if (code === 0x0a || code === 0x0d) endLine();
    else if (code === 0x20) text += ' ';
    else {
      if (first >= 0 && text.endsWith(' ')) endWord();
      if (first < 0) first = index;
      last = index;
      text += hyphenMarks.has(code) ? softHyphen : String.fromCodePoint(code);
      if (hyphenMarks.has(code)) endLine();
    }
  }
  endLine();
  pdfium._FPDFText_ClosePage(characters);
  return { lines, quarters };
}

const middleOf = ({ top, bottom }: Box): number => (top + bottom) / 2;
const horizontalGap = (a: Box, b: Box): number => Math.max(0, a.left - b.right, b.left - a.right);

function nearest(lines: Line[], distance: (line: Line) => number): Line | undefined {
  return lines.reduce<Line | undefined>((best, it) => (best && distance(best) <= distance(it) ? best : it), undefined);
}

/** Puts each value into the line that is level with it, or else after the nearest line above it. */
function withValues(lines: Line[], values: Word[]): Line[] {
  const ownLine = (value: Word) => lineOf([value]);
  if (lines.length * values.length > maxPlacementWork) return [...lines, ...values.map(ownLine)];
  const after = new Map<Line | undefined, Line[]>();
  for (const value of values.toSorted((a, b) => a.top - b.top || a.left - b.left)) {
    const level = lines.filter((line) => middleOf(line) > value.top && middleOf(line) < value.bottom);
    const line = nearest(level, (it) => horizontalGap(it, value));
    if (line) {
      const next = line.words.findIndex((word) => word.left + word.right > value.left + value.right);
      const at = next < 0 ? line.words.length : next;
      const space = /\S$/.test(line.words[at - 1]?.text ?? '') ? ' ' : '';
      line.words.splice(at, 0, { ...value, text: `${space}${value.text} ` });
    } else {
      const above = lines.filter((it) => middleOf(it) <= value.top);
      const label = nearest(above, (it) => value.top - it.bottom + horizontalGap(it, value));
      if (!after.get(label)?.push(ownLine(value))) after.set(label, [ownLine(value)]);
    }
  }
  return [...(after.get(undefined) ?? []), ...lines.flatMap((line) => [line, ...(after.get(line) ?? [])])];
}

/** One line for each printed line, in the order of reading and with the form's values, joined by LF. */
export function readText(page: Page): string {
  const { lines, quarters } = readLines(page);
  const values = readFields(page).map(({ value, rectangle }) => ({
    text: value.replace(/\r\n?/g, '\n'),
    ...uprightBox(rectangle, quarters),
  }));
  const text = withValues(inReadingOrder(lines), values).map(textOf).join('\n');
  return text.replaceAll(`${softHyphen}\n`, '').replaceAll(softHyphen, '');
}

/** The share of the page that pictures cover. One that lies over another counts again. */
export function pictureShare(page: Page): number {
  const { pdfium, handle } = page;
  const areaOfAll = (objects: number[]): number => objects.reduce((area, object) => area + areaOf(object), 0);
  function areaOf(object: number): number {
    const type = pdfium._FPDFPageObj_GetType(object);
    if (type !== objectTypes.image && type !== objectTypes.form) return 0;
    const [a = 0, b = 0, c = 0, d = 0] = readFloats(pdfium, (matrix) => pdfium._FPDFPageObj_GetMatrix(object, matrix));
    // A picture is a square of one unit, which its matrix stretches.
    return Math.abs(a * d - b * c) * (type === objectTypes.image ? 1 : areaOfAll(objectsOfForm(pdfium, object)));
  }
  return areaOfAll(objectsOfPage(page)) / (pdfium._FPDF_GetPageWidth(handle) * pdfium._FPDF_GetPageHeight(handle));
}
