// Arranges a block's children: one below the other, as flex items, or as a table.
import { lengthOf } from '../lengths.js';
import { isBlock, type Block, type Paragraph } from './boxes.js';
import type { Laid } from './lines.js';

/** The narrowest that a box can be without overflowing, and its width if no line wraps. */
export type Widths = [min: number, max: number];

/** The room for a box. With `fills` it takes the whole width, whatever its style says. */
export interface Room {
  width: number;
  height?: number;
  shrinks?: boolean;
  fills?: boolean;
  /** The height to which a table's cell is stretched. Its content is laid out before that is known. */
  row?: { height: number };
}

export interface Engine {
  layOut: (box: Block | Paragraph, room: Room) => Laid;
  widthsOf: (box: Block | Paragraph) => Widths;
}

export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
export const largest = (values: number[]): number => values.reduce((most, value) => Math.max(most, value), 0);

function joined(parts: { laid: Laid; x: number; y: number }[], width: number, height: number): Laid {
  const baselines = parts.flatMap(({ laid, y }) => laid.baselines?.map((baseline) => baseline + y) ?? []);
  return {
    width,
    height,
    baselines: baselines.length > 0 ? [baselines[0] ?? 0, baselines.at(-1) ?? 0] : undefined,
    paint: (left, top) => parts.map(({ laid, x, y }) => laid.paint(left + x, top + y)).join(''),
  };
}

export function stack({ children }: Block, room: Room, { layOut }: Engine): Laid {
  let [height, margin] = [0, 0];
  const parts = children.map((child) => {
    const laid = layOut(child, room);
    const [top, bottom] = laid.margins ?? [0, 0];
    const y = height - Math.max(0, Math.min(margin, top));
    [height, margin] = [y + laid.height, bottom];
    return { laid, x: 0, y };
  });
  return { ...joined(parts, room.width, height), margins: [parts[0]?.laid.margins?.[0] ?? 0, margin] };
}

/** Shares a width among columns: each gets its narrowest width, and then more in proportion to what it could use. */
function shared(columns: Widths[], width: number): number[] {
  const [min, max] = [sum(columns.map(([it]) => it)), sum(columns.map(([, it]) => it))];
  const share = max > min ? Math.min(1, Math.max(0, (width - min) / (max - min))) : 0;
  return columns.map(([narrowest, widest]) => narrowest + (widest - narrowest) * share);
}

const shareOf = (alignment = '') =>
  /center|space-(around|evenly)/.test(alignment) ? 0.5 : /end|right/.test(alignment) ? 1 : 0;

export const isFlexRow = ({ display, style }: Block): boolean =>
  display.endsWith('flex') && !style.own['flex-direction']?.startsWith('column');

export const gapOf = ({ style }: Block): number => lengthOf(style.own.gap, style.fontSize) ?? 0;

export function flex(block: Block, room: Room, { layOut, widthsOf }: Engine): Laid {
  const { children, style } = block;
  const { 'justify-content': justify, 'align-items': align = 'stretch' } = style.own;
  const isRow = isFlexRow(block);
  const gaps = gapOf(block) * (children.length - 1);
  const widths = isRow ? shared(children.map(widthsOf), room.width - gaps) : [];
  const growths = children.map(
    (child) => (isBlock(child) && parseFloat(child.style.own['flex-grow'] ?? child.style.own.flex ?? '')) || 0,
  );
  const growth = Math.max(0, room.width - gaps - sum(widths)) / (sum(growths) || 1);
  const items = children.map((child, index) => {
    const width = isRow ? (widths[index] ?? 0) + (growths[index] ?? 0) * growth : room.width;
    return layOut(child, { width, height: room.height, fills: isRow, shrinks: !/stretch|normal/.test(align) });
  });
  const used = sum(items.map((item) => (isRow ? item.width : item.height))) + gaps;
  const height = room.height ?? (isRow ? largest(items.map((item) => item.height)) : used);
  const spare = (isRow ? room.width : height) - used;
  const spread = justify === 'space-between' && spare > 0 ? spare / Math.max(1, items.length - 1) : 0;
  let next = spare * shareOf(justify);
  const parts = items.map((laid) => {
    const along = next;
    next += (isRow ? laid.width : laid.height) + gapOf(block) + spread;
    const across = (isRow ? height - laid.height : room.width - laid.width) * shareOf(align);
    return isRow ? { laid, x: along, y: across } : { laid, x: across, y: along };
  });
  return joined(parts, room.width, height);
}

/** A table that holds cells and no rows is its own row. */
export function rowsOf(block: Block): Block[] {
  const children = block.children.filter(isBlock);
  if (block.display.endsWith('table') && children.some(({ display }) => display === 'table-cell')) {
    return [{ ...block, style: { ...block.style, own: {} } }];
  }
  return children.flatMap((child) =>
    child.display === 'table-row' ? child : child.display.endsWith('-group') ? rowsOf(child) : [],
  );
}

const spanOf = ({ element }: Block) => Math.min(Math.max(parseInt(element.attributes.colspan ?? '') || 1, 1), 50);

/** Collapsed borders lie on top of each other. */
export function spacingOf({ style: { inherited, own } }: Block): number {
  if (inherited['border-collapse'] !== 'collapse') return lengthOf(inherited['border-spacing']) ?? 0;
  return -Math.min(1, lengthOf(own['border-top-width']) ?? 0);
}

export function columnsOf(rows: Block[], { widthsOf }: Engine): Widths[] {
  const columns: Widths[] = [];
  for (const row of rows) {
    const own = row.children
      .filter(isBlock)
      .flatMap((cell) => Array<number[]>(spanOf(cell)).fill(widthsOf(cell).map((width) => width / spanOf(cell))));
    for (const [index, [min = 0, max = 0]] of own.entries()) {
      columns[index] = [Math.max(columns[index]?.[0] ?? 0, min), Math.max(columns[index]?.[1] ?? 0, max)];
    }
  }
  return columns;
}

export function table(block: Block, room: Room, engine: Engine): Laid {
  const [rows, spacing] = [rowsOf(block), spacingOf(block)];
  const columns = columnsOf(rows, engine);
  const available = room.width - spacing * (columns.length + 1);
  const natural = shared(columns, available);
  const stretch = Math.max(1, available / (sum(natural) || 1));
  const laidRows = rows.map(({ children, style }) => {
    const row = { height: lengthOf(style.own.height, style.fontSize) ?? 0 };
    let [column, next] = [0, spacing];
    const cells = children.filter(isBlock).map((cell) => {
      const spanned = natural.slice(column, (column += spanOf(cell)));
      const [x, width] = [next, sum(spanned) * stretch + spacing * (spanned.length - 1)];
      next += width + spacing;
      const own = { 'background-color': style.own['background-color'], ...cell.style.own };
      return { laid: engine.layOut({ ...cell, style: { ...cell.style, own } }, { width, fills: true, row }), x };
    });
    row.height = Math.max(row.height, largest(cells.map(({ laid }) => laid.height)));
    return { row, cells };
  });
  const spare = Math.max(0, (room.height ?? 0) - sum(laidRows.map(({ row }) => row.height + spacing)) - spacing);
  let height = spacing;
  const parts = laidRows.flatMap(({ row, cells }) => {
    const y = height;
    row.height += spare / rows.length;
    height += row.height + spacing;
    return cells.map((cell) => ({ ...cell, y }));
  });
  return joined(parts, room.width, height);
}
