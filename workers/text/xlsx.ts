import { mainPart, partFinder } from '../media/slides.js';
import type { ZipPackage } from '../media/zip-package.js';
import { parsePart, readPart, relationshipsOf } from '../media/xml/package-parts.js';
import { findElements, skipping, visitXml, type Attributes, type XmlElement } from '../media/xml/xml.js';
import { collapseSpace, type Lines } from './lines.js';
import { builtInFormat, customFormat, epochOf, showNumber, showText, type NumberFormat } from './number-formats.js';
import { addRelated } from './open-xml.js';

interface Workbook {
  strings: string[];
  formats: NumberFormat[];
  epoch: number;
}

/** Adds each sheet's name, its rows, and then its charts and text boxes. A formula gives the value that was last calculated. */
export async function readXlsx(parts: ZipPackage, lines: Lines): Promise<void> {
  const main = await mainPart(parts);
  const root = await parsePart(parts, main);
  const related = await relationshipsOf(parts, main);
  const partOf = (type: string) => related.find((it) => it.type === type && parts.has(it.part))?.part;
  const [strings, styles] = [partOf('sharedStrings'), partOf('styles')];
  const workbook = {
    strings: strings ? sharedStrings(await readPart(parts, strings)) : [],
    formats: styles ? cellFormats(await parsePart(parts, styles)) : [],
    epoch: epochOf(findElements(root, 'workbookPr')[0]?.attributes.date1904),
  };
  const partNamedBy = partFinder(related);
  for (const sheet of findElements(root, 'sheet')) {
    lines.add(sheet.attributes.name ?? '');
    lines.endLine();
    const part = partNamedBy(sheet);
    addSheet(await readPart(parts, part), workbook, lines);
    await addRelated(parts, part, ['drawing'], lines);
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
    const format = workbook.formats[Number(style ?? 0)] ?? { kind: 'general' };
    if (type === 's') lines.addCollapsed(showText(workbook.strings[Number.parseInt(stored)] ?? '', format));
    else if (type === 'b') lines.add(stored === '1' ? 'TRUE' : 'FALSE');
    else if (type === 'n') lines.addCollapsed(showNumber(stored, format, workbook.epoch));
    else lines.addCollapsed(type === 'e' ? stored : showText(stored, format));
    lines.endCell();
  };
  forEachText(xml, 'c', addCell, () => {
    column = 0;
    lines.endLine();
  });
}

/** Returns the number format of each cell style, in the order of the workbook's styles. */
function cellFormats(styles: XmlElement): NumberFormat[] {
  // The `numFmt` elements of conditional formats, further down, reuse these ids.
  const declared = findElements(styles, 'numFmt').toReversed();
  const custom = new Map(declared.map(({ attributes }) => [attributes.numFmtId, attributes.formatCode]));
  const used = findElements(styles, 'cellXfs').flatMap((list) => list.children);
  return used.map(({ attributes: { numFmtId } }) => {
    const code = custom.get(numFmtId);
    return code === undefined ? builtInFormat(Number(numFmtId)) : customFormat(code);
  });
}
