import type { Outline } from '../../../../shared/protocol/workflows.js';

export interface Rectangle {
  x: number;
  y: number;
  width: number;
  height: number;
}

export interface Box extends Rectangle {
  id: string;
  type: Outline['type'] | 'join' | 'start' | 'end';
  title: string;
  detail?: string;
  target?: string;
}

export interface Drawing {
  width: number;
  height: number;
  boxes: Box[];
  /** The frames around the steps of containers. */
  frames: Rectangle[];
  labels: (Rectangle & { text: string })[];
  /** SVG paths. */
  lines: string[];
  jumps: string[];
}

const step = { width: 164, height: 52 };
const marker = { width: 72, height: 28 };
const columnWidth = step.width + 16;
const gap = 22;
const labelHeight = 22;
const framePadding = 8;
const jumpSpacing = 10;

const widthOfList = (steps: Outline[]): number => Math.max(columnWidth, ...steps.map(widthOf));

function widthOf({ type, branches }: Outline): number {
  const inside = branches.reduce((sum, branch) => sum + widthOfList(branch.steps), 0);
  return Math.max(columnWidth, inside) + (type === 'container' ? 2 * framePadding : 0);
}

/** Lays out a model from top to bottom, with branches side by side. Each `place` function returns its bottom edge. */
export function layOut(steps: Outline[]): Drawing {
  const width = widthOfList(steps);
  const drawing: Drawing = { width, height: 0, boxes: [], frames: [], labels: [], lines: [], jumps: [] };

  /** Places a box and the line that leads into it. */
  function placeBox(box: Omit<Box, keyof Rectangle>, size: typeof step, middle: number, top: number): number {
    drawing.lines.push(`M${middle} ${top}v${gap}`);
    drawing.boxes.push({ ...box, ...size, x: middle - size.width / 2, y: top + gap });
    return top + gap + size.height;
  }

  const placeList = (list: Outline[], middle: number, top: number): number =>
    list.reduce((y, outline) => placeStep(outline, middle, y), top);

  function placeBranches(outline: Outline, middle: number, top: number): number {
    const fork = top + gap / 2;
    const start = fork + (outline.branches.some(({ label }) => label) ? labelHeight + gap / 2 : 0);
    let left = middle - widthOf(outline) / 2;
    const ends = outline.branches.map(({ label, steps: list }) => {
      const x = left + widthOfList(list) / 2;
      left += widthOfList(list);
      drawing.lines.push(`M${middle} ${top}V${fork}H${x}V${start}`);
      const size = { width: step.width, height: labelHeight };
      if (label) drawing.labels.push({ text: label, x: x - step.width / 2, y: start - labelHeight, ...size });
      return { x, y: placeList(list, x, start) };
    });
    const merge = Math.max(...ends.map(({ y }) => y)) + gap / 2;
    for (const { x, y } of ends) drawing.lines.push(`M${x} ${y}V${merge}H${middle}`);
    return merge;
  }

  function placeStep(outline: Outline, middle: number, top: number): number {
    const { branches, ...box } = outline;
    const below = placeBox(box, step, middle, top);
    if (!branches[0]) return below;
    if (outline.type !== 'container') {
      const merge = placeBranches(outline, middle, below);
      const join = { id: `${outline.id}:join`, type: 'join', title: 'Join' } as const;
      return outline.type === 'and' ? placeBox(join, marker, middle, merge) : merge;
    }
    const end = placeList(branches[0].steps, middle, below);
    const frameWidth = widthOf(outline) - framePadding;
    const y = below - step.height / 2;
    drawing.frames.push({ x: middle - frameWidth / 2, y, width: frameWidth, height: end + gap / 2 - y });
    drawing.lines.push(`M${middle} ${end}v${gap / 2}`);
    return end + gap / 2;
  }

  drawing.boxes.push({ id: ':start', type: 'start', title: 'Start', ...marker, x: (width - marker.width) / 2, y: 0 });
  const last = placeList(steps, width / 2, marker.height);
  drawing.height = placeBox({ id: 'end', type: 'end', title: 'End' }, marker, width / 2, last);

  // Each jump runs down a track of its own, to the right of everything else.
  const rightOf = (box: Box) => ({ x: box.x + box.width, y: box.y + box.height / 2 });
  for (const box of drawing.boxes) {
    const target = drawing.boxes.find(({ id }) => id === box.target);
    if (!target) continue;
    const [from, to] = [rightOf(box), rightOf(target)];
    drawing.jumps.push(`M${from.x} ${from.y + 8}H${drawing.width + jumpSpacing / 2}V${to.y - 4}H${to.x + 2}`);
    drawing.width += jumpSpacing;
  }
  return drawing;
}
