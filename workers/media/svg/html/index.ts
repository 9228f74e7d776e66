// Draws the HTML in a `foreignObject`, with as much of CSS layout as the labels of diagrams use.
import type { Size } from '../../imaging/geometry.js';
import type { Drawing } from '../drawing.js';
import { boxAttributes, lengthOf, type Box } from '../lengths.js';
import { sides } from '../shorthands.js';
import type { Style } from '../style.js';
import { tag, type SvgElement } from '../tree.js';
import { solved } from '../values.js';
import { isBlock, paintOf, readBlock, type Block, type Paragraph } from './boxes.js';
import { columnsOf, flex, gapOf, isFlexRow, largest, rowsOf, spacingOf, stack, sum, table } from './containers.js';
import type { Engine, Room, Widths } from './containers.js';
import { breakLines, layOutParagraph, rectangle, type Laid } from './lines.js';

type Edges = Record<(typeof sides)[number], number>;

const lengthIn = ({ own, fontSize }: Style, name: string, whole?: number) =>
  lengthOf(solved(own[name] ?? '', fontSize, whole), fontSize, whole);

function edgesOf(style: Style, whole?: number) {
  const each = (of: (side: string) => number | undefined) =>
    Object.fromEntries(sides.map((side) => [side, of(side) ?? 0])) as Edges;
  const margin = each((side) => lengthIn(style, `margin-${side}`, whole));
  const border = each((side) => {
    if (/none|hidden/.test(style.own[`border-${side}-style`] ?? 'none')) return 0;
    return lengthIn(style, `border-${side}-width`) ?? (style.own[`border-${side}-width`] === 'thin' ? 1 : 3);
  });
  const inset = each((side) => (lengthIn(style, `padding-${side}`, whole) ?? 0) + border[side as keyof Edges]);
  return { margin, border, inset };
}

/** The side of the border box that a style states, if it does, and a function that keeps a side within its bounds. */
function sideOf(style: Style, side: keyof Size, inset: number, whole?: number) {
  const extra = style.own['box-sizing'] === 'border-box' ? 0 : inset;
  const [stated, min = 0, max = Infinity] = [side, `min-${side}`, `max-${side}`].map((name) => {
    const length = lengthIn(style, name, whole);
    return length === undefined ? undefined : length + extra;
  });
  return { stated, bounded: (length: number) => Math.max(Math.min(length, max), min, inset) };
}

const clipped = (box: Box, content: string) =>
  `<svg ${boxAttributes(box)} viewBox="${box.x} ${box.y} ${box.width} ${box.height}">${content}</svg>`;

function paintBox(style: Style, box: Box, border: Edges, content: string): string {
  const { x, y, width, height } = box;
  const { own } = style;
  const colour = (side: string) => paintOf(own[`border-${side}-color`] ?? 'currentcolor', style);
  const fill = paintOf(own['background-color'], style);
  const radius = lengthIn(style, 'border-radius', width);
  const half = border.top / 2;
  const frame = radius
    ? tag('rect', {
        ...Object.fromEntries(
          Object.entries({
            ...{ x: x + half, y: y + half, width: width - 2 * half, height: height - 2 * half },
            ...{ rx: Math.min(radius, width / 2, height / 2), 'stroke-width': border.top },
          }).map(([name, value]) => [name, String(value)]),
        ),
        fill: fill ?? 'none',
        stroke: colour('top'),
      })
    : rectangle(x, y, width, height, fill) +
      rectangle(x, y, width, border.top, colour('top')) +
      rectangle(x, y + height - border.bottom, width, border.bottom, colour('bottom')) +
      rectangle(x, y, border.left, height, colour('left')) +
      rectangle(x + width - border.right, y, border.right, height, colour('right'));
  const painted = frame + ((own.overflow ?? 'visible') === 'visible' ? content : clipped(box, content));
  return own.opacity ? tag('g', { opacity: own.opacity }, painted) : painted;
}

function engineFor(drawing: Drawing): Engine {
  const known = new Map<Block | Paragraph, Widths>();
  const engine = { layOut, widthsOf };

  function contentWidths(block: Block): Widths {
    if (block.image) {
      const width = block.image.width * ((lengthIn(block.style, 'height') ?? block.image.height) / block.image.height);
      return [width, width];
    }
    const rows = rowsOf(block);
    const parts = rows.length > 0 ? columnsOf(rows, engine) : block.children.map(widthsOf);
    const gaps = rows.length > 0 ? spacingOf(block) * (parts.length + 1) : gapOf(block) * (parts.length - 1);
    const combine = (widths: number[]) => (rows.length > 0 || isFlexRow(block) ? sum(widths) + gaps : largest(widths));
    return [combine(parts.map(([min]) => min)), combine(parts.map(([, max]) => max))];
  }

  function measure(box: Block | Paragraph, which: 0 | 1): number {
    if (!isBlock(box)) {
      const widthOf = ({ block, advance }: Paragraph['items'][number]) => (block ? widthsOf(block)[which] : advance);
      return largest(breakLines(box.items, which ? Infinity : 0, widthOf).map(({ width }) => width));
    }
    const { margin, inset } = edgesOf(box.style);
    const { stated, bounded } = sideOf(box.style, 'width', inset.left + inset.right);
    return bounded(stated ?? contentWidths(box)[which] + inset.left + inset.right) + margin.left + margin.right;
  }

  function widthsOf(box: Block | Paragraph): Widths {
    const widths = known.get(box) ?? [measure(box, 0), measure(box, 1)];
    known.set(box, widths);
    return widths;
  }

  function layOut(box: Block | Paragraph, room: Room): Laid {
    if (isBlock(box)) return layOutBlock(box, room);
    const width = room.shrinks && !room.fills ? Math.min(room.width, widthsOf(box)[1]) : room.width;
    return layOutParagraph(box, width, (block) => layOutBlock(block, { width, height: room.height }), drawing);
  }

  function layOutBlock(block: Block, room: Room): Laid {
    const { style, display, image, marker } = block;
    const { margin, border, inset } = edgesOf(style, room.width);
    const [across, down] = [inset.left + inset.right, inset.top + inset.bottom];
    const [widths, heights] = [sideOf(style, 'width', across, room.width), sideOf(style, 'height', down, room.height)];
    const available = room.width - margin.left - margin.right;
    const isTable = display.includes('table');
    const isInFlow = !isTable && !image && !display.startsWith('inline') && !room.shrinks && !room.fills;
    const [min, max] = contentWidths(block);
    const fits = !isInFlow || /-content$/.test(style.own.width ?? '');
    const natural = widths.stated ?? (fits ? Math.min(Math.max(available, min + across), max + across) : available);
    const width = room.fills ? available : Math.max(widths.bounded(natural), isTable ? min + across : 0);
    const stated = heights.stated === undefined ? undefined : heights.bounded(heights.stated) - down;

    const isGrid = rowsOf(block).length > 0;
    if (Number(block.element.attributes.rowspan) > 1) drawing.notDrawn('rowspan in a foreignObject');
    const arrange = isGrid ? table : display.endsWith('flex') ? flex : stack;
    const content = arrange(block, { width: width - across, height: stated }, engine);
    const contentHeight = image ? ((width - across) * image.height) / image.width : content.height;
    // The margins of a plain block's first and last children lie outside it.
    const isOpen = isInFlow && (style.own.overflow ?? 'visible') === 'visible' && block.element.language === 'html';
    const innerTop = (isOpen && inset.top === 0 && content.margins?.[0]) || 0;
    const innerBottom = (isOpen && inset.bottom === 0 && stated === undefined && content.margins?.[1]) || 0;
    const inner = contentHeight - innerTop - innerBottom;
    const height = heights.bounded(Math.max(stated ?? inner, isTable ? inner : 0) + down);
    const top = innerTop ? Math.max(margin.top, innerTop) : margin.top;
    const bottom = innerBottom ? Math.max(margin.bottom, innerBottom) : margin.bottom;
    const isCentred = style.own['margin-left'] === 'auto' && style.own['margin-right'] === 'auto' && !room.fills;
    const left = isCentred ? Math.max(0, available - width) / 2 : margin.left;
    const contentTop = top + inset.top - innerTop;
    return {
      width: width + margin.left + margin.right,
      height: top + height + bottom,
      margins: [top, bottom],
      baselines: content.baselines && [contentTop + content.baselines[0], contentTop + content.baselines[1]],
      paint(x, y) {
        const box = { x: x + left, y: y + top, width, height: room.row?.height ?? height };
        const align = display === 'table-cell' ? style.own['vertical-align'] : undefined;
        const lowered = (box.height - down - inner) * (align === 'middle' ? 0.5 : align === 'bottom' ? 1 : 0);
        const at = { x: box.x + inset.left, y: y + contentTop + lowered, width: width - across, height: height - down };
        let painted = content.paint(at.x, at.y);
        if (image) painted += `<image ${boxAttributes(at)} preserveAspectRatio="none" href="${image.href}"/>`;
        if (marker) {
          const laid = layOut(marker, { width: Infinity, shrinks: true });
          painted += laid.paint(box.x - laid.width, at.y + (content.baselines?.[0] ?? 0) - (laid.baselines?.[0] ?? 0));
        }
        drawing.budgets.output(image?.href.length ?? 0);
        return paintBox(style, box, border, painted);
      },
    };
  }
  return engine;
}

/** HTML is painted by its own properties, and not by those of the shapes around it. */
const resetPaint = 'stroke:none;fill-opacity:1;stroke-opacity:1;marker:none';

export async function drawForeignObject(element: SvgElement, style: Style, viewport: Size, drawing: Drawing) {
  const [x = 0, width = 0] = ['x', 'width'].map((name) => lengthIn(style, name, viewport.width));
  const [y = 0, height = 0] = ['y', 'height'].map((name) => lengthIn(style, name, viewport.height));
  const { overflow = 'hidden', 'background-color': background } = style.own;
  if (overflow !== 'visible' && (width <= 0 || height <= 0)) return '';
  const own = { overflow, 'background-color': background, width: String(width), height: String(height) };
  const block = await readBlock(element, { ...style, own }, drawing);
  const content = engineFor(drawing).layOut(block, { width }).paint(x, y);
  return tag('g', style.attributes, tag('g', { style: resetPaint }, content));
}
