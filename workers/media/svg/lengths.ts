export const defaultFontSize = 16;
export const pixelsPerInch = 96;

const physicalUnits = new Map(
  Object.entries({ in: 1, cm: 1 / 2.54, mm: 1 / 25.4, q: 1 / 101.6, pt: 1 / 72, pc: 1 / 6 }),
);
const lengthSyntax = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)([a-z]*|%)$/;

const parseLength = (text = '') => lengthSyntax.exec(text.trim().toLowerCase()) ?? [];

export const isPhysical = (text: string | undefined): boolean => physicalUnits.has(parseLength(text)[2] ?? '');

/** A length in CSS pixels. A percentage has none unless the `whole` that it refers to is given. */
export function lengthOf(text: string | undefined, fontSize = defaultFontSize, whole = NaN): number | undefined {
  const [, value, unit = ''] = parseLength(text);
  const relative = { '': 1, px: 1, em: fontSize, ex: fontSize / 2, ch: fontSize / 2, rem: defaultFontSize };
  const factor = unit === '%' ? whole / 100 : (relative as Record<string, number | undefined>)[unit];
  const pixels = Number(value) * (factor ?? (physicalUnits.get(unit) ?? NaN) * pixelsPerInch);
  return Number.isFinite(pixels) ? pixels : undefined;
}

/** The items of a list that spaces or commas separate. */
export const listOf = (text = ''): string[] => text.split(/[\s,]+/).filter(Boolean);

export interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}

export function viewBoxOf(text: string | undefined): Box | undefined {
  const [x = NaN, y = NaN, width = NaN, height = NaN, ...rest] = listOf(text).map(Number);
  const isValid = rest.length === 0 && Number.isFinite(x + y + width + height) && width > 0 && height > 0;
  return isValid ? { x, y, width, height } : undefined;
}

export const boxAttributes = ({ x, y, width, height }: Box): string =>
  `x="${x}" y="${y}" width="${width}" height="${height}"`;
