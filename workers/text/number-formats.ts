// How a spreadsheet shows a value. Dates and times are the exception: they are always written as in ISO 8601.
import { format } from 'numfmt';

/** Excel's own limits. */
const maxCodeLength = 255;
const maxCellLength = 32_767;

/** `dateOrTime` is for the built-in formats that are a date in Japan and Korea, and a time in China. */
type Kind = 'general' | 'number' | 'date' | 'time' | 'dateOrTime';

export interface NumberFormat {
  kind: Kind;
  code?: string;
}

/** The formats that a workbook names by number alone (ECMA-376, part 1, 18.8.30). Their currency is that of the US. */
const builtInCodes: Record<number, string> = {
  1: '0',
  2: '0.00',
  3: '#,##0',
  4: '#,##0.00',
  5: '$#,##0;($#,##0)',
  6: '$#,##0;($#,##0)',
  7: '$#,##0.00;($#,##0.00)',
  8: '$#,##0.00;($#,##0.00)',
  9: '0%',
  10: '0.00%',
  11: '0.00E+00',
  12: '# ?/?',
  13: '# ??/??',
  37: '#,##0;(#,##0)',
  38: '#,##0;(#,##0)',
  39: '#,##0.00;(#,##0.00)',
  40: '#,##0.00;(#,##0.00)',
  41: '#,##0;(#,##0);-',
  42: '$#,##0;$(#,##0);$-',
  43: '#,##0.00;(#,##0.00);-',
  44: '$#,##0.00;$(#,##0.00);$-',
  48: '##0.0E+0',
};

/** From 27 to 36 and from 50 to 58 they are East Asian, and from 71 on they are Thai. */
const builtInMoments: [Kind, number[]][] = [
  ['date', [14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 36, 50, 51, 54, 57, 58, 71, 72, 73, 74, 77, 81]],
  ['time', [18, 19, 20, 21, 32, 33, 45, 46, 47, 75, 76, 78, 79, 80]],
  ['dateOrTime', [34, 35, 52, 53, 55, 56]],
];

export function builtInFormat(id: number): NumberFormat {
  const kind = builtInMoments.find(([, ids]) => ids.includes(id))?.[0];
  return kind ? { kind } : customFormat(builtInCodes[id] ?? '');
}

export function customFormat(code: string): NumberFormat {
  if (/^(General)?$/i.test(code) || code.length > maxCodeLength) return { kind: 'general' };
  const literals = /"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General|AM\/PM|A\/P|(?<=s\]?)\.0+/gi;
  const [symbols = ''] = code.replace(literals, '').split(';');
  // A currency names its locale, as in `[$€-407]`, but Excel does not take the decimal sign from that.
  const number = { kind: 'number', code: code.replace(/(\[\$[^\]-]*)-[^\]]*/g, '$1').replaceAll('[$]', '') } as const;
  if (/[0#?@]/.test(symbols)) return number;
  // An era is g, a year in it e or r, a Buddhist year b, and a Japanese day of the week aaa.
  if (/[dygerb]|aaa|mmm/i.test(symbols)) return { kind: 'date' };
  if (/[hs]|\[m/i.test(symbols)) return { kind: 'time' };
  return /m/i.test(symbols) ? { kind: 'date' } : number;
}

/** Dates are stored as days since this moment. */
export const epochOf = (date1904 = ''): number =>
  /^(1|true)$/.test(date1904) ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, 30);

/** Excel shows 15 digits, which hides the errors of binary fractions. */
const inFull = (value: number): string => String(Number(value.toPrecision(15)));

export function showNumber(stored: string, { kind, code }: NumberFormat, epoch: number): string {
  const value = Number.parseFloat(stored);
  if (!Number.isFinite(value)) return stored;
  if (code !== undefined) return applyCode(code, value) ?? inFull(value);
  if (kind === 'general' || value < 0 || value > 2_958_465) return inFull(value);
  const seconds = Math.round(value * 86_400);
  const moment = new Date(epoch + seconds * 1000).toISOString();
  if (kind === 'time' || (kind === 'dateOrTime' && value < 1)) {
    return String(Math.floor(seconds / 3600)).padStart(2, '0') + moment.slice(13, 19);
  }
  return seconds % 86_400 === 0 ? moment.slice(0, 10) : moment.slice(0, 19).replace('T', ' ');
}

/** A format may put words around a text, which it calls `@`. */
export function showText(text: string, { code }: NumberFormat): string {
  const applies = code?.includes('@') && text !== '' && text.length <= maxCellLength;
  return (code && applies ? applyCode(code, text) : undefined) ?? text;
}

/** Returns undefined for a code that is malformed. The spaces that only align a column are dropped. */
function applyCode(code: string, value: number | string): string | undefined {
  const shown = format(code, value, { throws: false, invalid: '\0', nbsp: false });
  return shown === '\0' ? undefined : shown.trim();
}
