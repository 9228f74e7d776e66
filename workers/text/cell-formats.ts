import { findElements, type XmlElement } from '../media/xml/xml.js';

export type CellFormat = 'number' | 'percent' | 'date' | 'time';

/** How each cell style shows a number, in the order of the workbook's styles. */
export function cellFormats(styles: XmlElement): CellFormat[] {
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
const shown = (value: number): string => String(Number(value.toPrecision(15)));

/** Excel stores dates and times as days since an epoch. They are written as in ISO 8601. */
export function formatNumber(stored: string, format: CellFormat | undefined, epoch: number): string {
  const value = Number.parseFloat(stored);
  if (!Number.isFinite(value)) return stored;
  if (format === 'percent') return `${shown(value * 100)}%`;
  if (!format || format === 'number' || value < 0 || value > 2_900_000) return shown(value);
  const seconds = Math.round(value * 86_400);
  const moment = new Date(epoch + seconds * 1000).toISOString();
  if (format === 'time') return String(Math.floor(seconds / 3600)).padStart(2, '0') + moment.slice(13, 19);
  return seconds % 86_400 === 0 ? moment.slice(0, 10) : moment.slice(0, 19).replace('T', ' ');
}
