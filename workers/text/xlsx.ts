import type { ZipPackage } from '../media/zip-package.js';
import { parsePart, readPart, relationshipsOf } from '../media/xml/package-parts.js';
import { findElements, skipping, visitXml, type Attributes, type XmlElement } from '../media/xml/xml.js';
import { collapseSpace, type Lines } from './lines.js';
import { mainPart, partFinder } from './open-xml.js';

interface Workbook {
  strings: string[];
  formats: CellFormat[];
  epoch: number;
}

/** Adds each sheet's name, then its rows. A formula gives the value that was last calculated. */
export async function readXlsx(parts: ZipPackage, lines: Lines): Promise<void> {
  const main = await mainPart(parts);
  const root = await parsePart(parts, main);
  const related = await relationshipsOf(parts, main);
  const partOf = (type: string) => related.find((it) => it.type === type && parts.has(it.part))?.part;
  const [strings, styles] = [partOf('sharedStrings'), partOf('styles')];
  const from1904 = /^(1|true)$/.test(findElements(root, 'workbookPr')[0]?.attributes.date1904 ?? '');
  const workbook = {
    strings: strings ? sharedStrings(await readPart(parts, strings)) : [],
    formats: styles ? cellFormats(await parsePart(parts, styles)) : [],
    epoch: from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, 30),
  };
  const partNamedBy = partFinder(related);
  for (const sheet of findElements(root, 'sheet')) {
    lines.add(sheet.attributes.name ?? '');
    lines.endLine();
    addSheet(await readPart(parts, partNamedBy(sheet)), workbook, lines);
  }
}

/** Calls `use` with the text of each `item` element. Phonetic readings are left out. */
function forEachText(
  xml: string,
  item: string,
  use: (text: string, attributes: Attributes) => void,
  endRow?: () => void,
) {
  let attributes: Attributes = {};
  let text = '';
  let inText = false;
  const visitor = skipping(['rPh'], {
    open(name, own) {
      inText = name === 't' || name === 'v';
      if (name === item) [attributes, text] = [own, ''];
    },
    text: (piece) => inText && (text += piece),
    close(name) {
      inText = false;
      if (name === item) use(unescaped(text), attributes);
      if (name === 'row') endRow?.();
    },
  });
  visitXml(xml, visitor);
}

const unescaped = (text: string): string =>
  text.replace(/_x([\da-f]{4})_/gi, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));

function sharedStrings(xml: string): string[] {
  const strings: string[] = [];
  // White space does not count toward the limit on text, so it is collapsed once here and not for each cell.
  forEachText(xml, 'si', (text) => strings.push(collapseSpace(text)));
  return strings;
}

/** Returns the column of a reference such as `AB7`, counted from 1. */
const columnOf = (reference = ''): number =>
  Buffer.from(/^[A-Z]{1,3}/.exec(reference)?.[0] ?? '').reduce((column, letter) => column * 26 + letter - 64, 0);

function addSheet(xml: string, workbook: Workbook, lines: Lines): void {
  let column = 0;
  const addCell = (stored: string, { r: reference, t: type = 'n', s: style }: Attributes) => {
    // Empty cells are not stored, but keep their tabs so that the columns line up.
    const missing = Math.max(0, columnOf(reference) - column - 1);
    column += missing + 1;
    lines.tab(missing);
    lines.startCell();
    if (type === 's') lines.addCollapsed(workbook.strings[Number.parseInt(stored)] ?? '');
    else if (type === 'b') lines.add(stored === '1' ? 'TRUE' : 'FALSE');
    else if (type === 'n') lines.add(formatNumber(stored, workbook.formats[Number(style ?? 0)], workbook.epoch));
    else lines.addCollapsed(stored);
    lines.endCell();
  };
  forEachText(xml, 'c', addCell, () => {
    column = 0;
    lines.endLine();
  });
}

type CellFormat = 'number' | 'percent' | 'date' | 'time';

/** Returns the number format of each cell style, in the order of the workbook's styles. */
function cellFormats(styles: XmlElement): CellFormat[] {
  const custom = new Map(
    findElements(styles, 'numFmt').map(({ attributes }) => [attributes.numFmtId, attributes.formatCode]),
  );
  const used = findElements(styles, 'cellXfs').flatMap((list) => list.children);
  return used.map(({ attributes: { numFmtId } }) => {
    const code = custom.get(numFmtId);
    return code === undefined ? builtInFormat(Number(numFmtId)) : customFormat(code);
  });
}

function builtInFormat(id: number): CellFormat {
  if (id === 9 || id === 10) return 'percent';
  if ((id >= 18 && id <= 21) || (id >= 45 && id <= 47)) return 'time';
  return id >= 14 && id <= 22 ? 'date' : 'number';
}

function customFormat(code: string): CellFormat {
  const symbols = code.slice(0, 255).replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]/gi, '');
  if (/[dy]/i.test(symbols)) return 'date';
  if (/[hs]/i.test(symbols)) return 'time';
  return symbols.includes('%') ? 'percent' : 'number';
}

/** Excel shows 15 digits, which hides the errors of binary fractions. */
const asDisplayed = (value: number): string => String(Number(value.toPrecision(15)));

/** Excel stores dates and times as days since an epoch. They are written as in ISO 8601. */
function formatNumber(stored: string, format: CellFormat | undefined, epoch: number): string {
  const value = Number.parseFloat(stored);
  if (!Number.isFinite(value)) return stored;
  if (format === 'percent') return `${asDisplayed(value * 100)}%`;
  if (!format || format === 'number' || value < 0 || value > 2_900_000) return asDisplayed(value);
  const seconds = Math.round(value * 86_400);
  const moment = new Date(epoch + seconds * 1000).toISOString();
  if (format === 'time') return String(Math.floor(seconds / 3600)).padStart(2, '0') + moment.slice(13, 19);
  return seconds % 86_400 === 0 ? moment.slice(0, 10) : moment.slice(0, 19).replace('T', ' ');
}
