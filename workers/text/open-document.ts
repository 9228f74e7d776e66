import type { ZipPackage } from '../media/zip-package.js';
import { readPart, refuseLockedOpenDocument } from '../media/xml/package-parts.js';
import { attributeOf, skipping, visitXml, type Attributes } from '../media/xml/xml.js';
import type { Lines } from './lines.js';

const hiddenElements = [
  'tracked-changes',
  'annotation',
  'note-citation',
  'binary-data',
  'desc',
  'ruby-text',
  'page-number',
];

const countIn = (attributes: Attributes, name: string): number =>
  Math.max(1, Number.parseInt(attributeOf(attributes, name) ?? '') || 1);

export async function readOpenDocument(parts: ZipPackage, lines: Lines, mime: string): Promise<void> {
  await refuseLockedOpenDocument(parts);
  addContent(await readPart(parts, 'content.xml'), lines, mime.includes('spreadsheet'));
  // This part holds a text document's headers and footers. In other documents it holds only placeholders.
  if (mime.includes('.text') && parts.has('styles.xml')) addContent(await readPart(parts, 'styles.xml'), lines, false);
}

function addContent(xml: string, lines: Lines, isSpreadsheet: boolean): void {
  let paragraphDepth = 0;
  // A run of equal cells or rows is stored once.
  let [cellRepeats, rowRepeats] = [1, 1];
  let cellText = '';

  function open(name: string, attributes: Attributes): void {
    if (name === 'p' || name === 'h') {
      lines.endLine();
      paragraphDepth++;
      cellText += ' ';
    } else if (name === 's') {
      lines.add(' ', countIn(attributes, 'c'));
      cellText += ' ';
    } else if (name === 'tab') lines.tab();
    else if (name === 'line-break') lines.endLine();
    else if (name === 'table-row') rowRepeats = countIn(attributes, 'number-rows-repeated');
    else if (name.endsWith('table-cell')) {
      [cellText, cellRepeats] = ['', countIn(attributes, 'number-columns-repeated')];
      lines.startCell();
    } else if (name === 'table' && isSpreadsheet) {
      lines.add(attributeOf(attributes, 'name') ?? '');
      lines.endLine();
    }
  }

  function close(name: string): void {
    if (name === 'p' || name === 'h') {
      paragraphDepth--;
      lines.endLine();
    } else if (name === 'table-row') lines.endLine(rowRepeats);
    else if (name.endsWith('table-cell')) {
      const repeated = cellRepeats > 1 ? cellText.replace(/\s+/g, ' ').trim() : '';
      if (repeated) {
        lines.tab();
        lines.add(`${repeated}\t`, cellRepeats - 2);
        lines.add(repeated);
      } else if (cellRepeats > 1) lines.tab(cellRepeats - 1);
      lines.endCell();
      [cellText, cellRepeats] = ['', 1];
    }
  }

  function text(piece: string): void {
    if (paragraphDepth === 0) return;
    lines.addCollapsed(piece);
    if (cellRepeats > 1) cellText += piece;
  }

  visitXml(xml, skipping(hiddenElements, { open, text, close }));
}
