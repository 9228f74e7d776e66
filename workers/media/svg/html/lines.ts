// Breaks a paragraph into lines, and paints them.
import type { Drawing } from '../drawing.js';
import { translation } from '../geometry.js';
import { lengthOf } from '../lengths.js';
import { inVisualOrder, Outlines } from '../letters.js';
import { tag } from '../tree.js';
import type { Block, Inline, Item, Paragraph } from './boxes.js';

/** A box that has its size, margins included, and can be painted anywhere. */
export interface Laid {
  width: number;
  height: number;
  /** The distance from its top to the baseline of its first line, and of its last. */
  baselines?: [first: number, last: number];
  /** The parts of its height that may overlap its neighbours' margins. */
  margins?: [top: number, bottom: number];
  paint(x: number, y: number): string;
}

export const rectangle = (x: number, y: number, width: number, height: number, fill: string | undefined): string =>
  fill && width > 0 && height > 0 ? tag('path', { d: `M${x} ${y}h${width}v${height}h${-width}z`, fill }) : '';

const breaksAround = /[\u2e80-\u9fff\uac00-\ud7af\uf900-\ufaff\uff00-\uffef\ufffc]/;
const neverStartsLine = /[ ,.!?:;)\]、。，．！？：；）」』ー]/;

const wraps = ({ style }: Item) => !/^(nowrap|pre)$/.test(style.inherited['white-space'] ?? '');

function canBreak(before: Item, after: Item): boolean {
  if (!wraps(before.block ? { ...before, style: before.inline.style } : before) || after.isJoined) return false;
  if (after.text === ' ') return false;
  if (/[ \u200b]/.test(before.text) || before.style.inherited['word-break'] === 'break-all') return true;
  if (neverStartsLine.test(after.text)) return false;
  return /[-–—?]/.test(before.text) || breaksAround.test(before.text + after.text);
}

/** `splitsWords` lets `overflow-wrap` break a word that is wider than a whole line. */
export function breakLines(items: Item[], width: number, widthOf: (item: Item) => number, splitsWords = false) {
  const lines: { items: Item[]; width: number }[] = [];
  let [start, lastBreak, used] = [0, 0, 0];
  function endLine(end: number): void {
    const line = items.slice(start, end);
    const visible = line.slice(0, line.findLastIndex(({ text }) => text !== ' ' && text !== '\n') + 1);
    lines.push({ items: visible, width: visible.reduce((sum, item) => sum + widthOf(item), 0) });
    used -= line.reduce((sum, item) => sum + widthOf(item), 0);
    start = end;
  }
  for (const [index, item] of items.entries()) {
    const before = items[index - 1];
    if (before && canBreak(before, item)) lastBreak = index;
    used += widthOf(item);
    if (item.text === '\n') endLine(index + 1);
    else if (used > width + 0.02 && item.text !== ' ') {
      const { 'overflow-wrap': overflow = '', 'word-break': wordBreak = '' } = item.style.inherited;
      const splits = splitsWords && wraps(item) && !item.isJoined && /break-word|anywhere/.test(overflow + wordBreak);
      if (lastBreak > start) endLine(lastBreak);
      else if (splits && index > start) endLine(index);
    }
  }
  if (start < items.length) endLine(items.length);
  return lines;
}

/** How far an inline box reaches above and below the line's baseline. Chromium rounds a font's metrics. */
function reachOf({ style, metrics, shift }: Inline): [above: number, below: number] {
  const [ascent, descent] = [Math.round(metrics.ascent), Math.round(metrics.descent)];
  const stated = style.inherited['line-height'];
  const height =
    Number(stated) * style.fontSize || (lengthOf(stated) ?? ascent + descent + Math.round(metrics.lineGap));
  const above = ascent + Math.floor((height - ascent - descent) / 2);
  return [above - shift, height - above + shift];
}

function paintLine(items: Item[], left: number, baseline: number, blocks: Map<Item, Laid>, drawing: Drawing): string {
  const runs: { inline: Inline; x: number; width: number; outlines: Outlines }[] = [];
  let [x, inlineBlocks] = [left, ''];
  for (const item of inVisualOrder(items)) {
    const { inline } = item;
    const block = blocks.get(item);
    if (runs.at(-1)?.inline !== inline) runs.push({ inline, x, width: 0, outlines: new Outlines(drawing) });
    const [run, width] = [runs.at(-1), block?.width ?? item.advance];
    if (block) inlineBlocks += block.paint(x, baseline - (block.baselines?.[1] ?? block.height));
    else run?.outlines.add(item, translation(x, baseline + inline.shift), inline.decoration);
    if (run) run.width += width;
    x += width;
  }
  const painted = runs.map(({ inline: { style, metrics, shift, background }, x: start, width, outlines }) => {
    const { color = 'black', visibility } = style.inherited;
    const behind = rectangle(
      start,
      baseline + shift - metrics.ascent,
      width,
      metrics.ascent + metrics.descent,
      background,
    );
    return tag('g', { fill: color, visibility }, behind + outlines.markup(color));
  });
  return painted.join('') + inlineBlocks;
}

export function layOutParagraph(
  paragraph: Paragraph,
  width: number,
  layOut: (block: Block) => Laid,
  drawing: Drawing,
): Laid {
  const blocks = new Map(paragraph.items.flatMap((item) => (item.block ? [[item, layOut(item.block)] as const] : [])));
  const { 'text-align': align = 'start', direction } = paragraph.inline.style.inherited;
  const isRight = align.endsWith('right') || align === (direction === 'rtl' ? 'start' : 'end');
  const share = align.endsWith('center') ? 0.5 : isRight ? 1 : 0;
  let height = 0;
  const lines = breakLines(paragraph.items, width, (item) => blocks.get(item)?.width ?? item.advance, true).map(
    (line) => {
      let [above, below] = reachOf(paragraph.inline);
      for (const item of line.items) {
        const block = blocks.get(item);
        const ascent = block?.baselines?.[1] ?? block?.height ?? 0;
        const [up, down] = block ? [ascent, block.height - ascent] : reachOf(item.inline);
        [above, below] = [Math.max(above, up), Math.max(below, down)];
      }
      height += above + below;
      return { items: line.items, left: Math.max(0, width - line.width) * share, baseline: height - below };
    },
  );
  return {
    width,
    height,
    baselines: [lines[0]?.baseline ?? 0, lines.at(-1)?.baseline ?? 0],
    paint: (x, y) =>
      lines.map((line) => paintLine(line.items, x + line.left, y + line.baseline, blocks, drawing)).join(''),
  };
}
