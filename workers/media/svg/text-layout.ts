// Places the letters of a `text` element, as SVG's text layout does.
import type { Size } from '../imaging/geometry.js';
import type { Drawing } from './drawing.js';
import { applied, flatten, lengthAlong, measured, pointAlong, product, rotation, translation } from './geometry.js';
import type { Matrix, Vertex } from './geometry.js';
import { lengthOf } from './lengths.js';
import { inVisualOrder, metricsOf } from './letters.js';
import type { Span, TextContent, TextLetter } from './text-content.js';
import { transformOf } from './transforms.js';
import { targetOf } from './tree.js';

/** How far each span's letters lie below the position that the text gives them. */
async function baselinesOf(spans: Span[], drawing: Drawing): Promise<Map<Span, number>> {
  const shifts = new Map<Span | undefined, number>();
  const baselines = new Map<Span, number>();
  for (const span of spans) {
    const { own, inherited, fontSize } = span.style;
    const { ascent, descent, xHeight } = await metricsOf(span.style, drawing);
    const raise = own['baseline-shift'];
    const script = raise === 'super' ? 1 : raise === 'sub' ? -1 : 0;
    const shift =
      (shifts.get(span.parent) ?? 0) - (lengthOf(raise, fontSize, fontSize) ?? (script * (ascent + descent)) / 2);
    shifts.set(span, shift);
    const alignment = own['alignment-baseline'] ?? 'auto';
    const name = /^(auto|baseline)$/.test(alignment) ? (inherited['dominant-baseline'] ?? '') : alignment;
    const offsets = new Map([
      ['middle', xHeight / 2],
      ['central', (ascent - descent) / 2],
      ['hanging', ascent * 0.8],
      ['mathematical', ascent / 2],
      ['before-edge', ascent],
      ['after-edge', -descent],
      ['ideographic', -descent],
    ]);
    baselines.set(span, shift + (offsets.get(name.replace('text-', '')) ?? 0));
  }
  return baselines;
}

/** Spreads letters to each span's `textLength`, and gives the factor for those whose glyphs stretch too. */
function fitLengths({ letters, spans }: TextContent, viewport: Size): Map<TextLetter, number> {
  const stretches = new Map<TextLetter, number>();
  for (const { style, start, end } of spans.toReversed()) {
    const wanted = lengthOf(style.attributes.textLength, style.fontSize, viewport.width);
    const own = wanted ? letters.slice(start, end).filter(({ isJoined }) => !isJoined) : [];
    const width = own.reduce((sum, { advance }) => sum + advance, 0);
    if (!wanted || width <= 0) continue;
    if (style.attributes.lengthAdjust === 'spacingAndGlyphs') {
      for (const letter of own) {
        letter.advance *= wanted / width;
        stretches.set(letter, ((stretches.get(letter) ?? 1) * wanted) / width);
      }
    } else for (const letter of own.slice(0, -1)) letter.advance += (wanted - width) / (own.length - 1);
  }
  return stretches;
}

function trackOf({ element, style }: Span, viewport: Size, drawing: Drawing): { vertices: Vertex[]; offset: number } {
  const target = targetOf(element, drawing.tree);
  const { path, startOffset } = style.attributes;
  const shape = path ? { name: 'path', attributes: { d: path } } : target;
  const points = (shape && flatten(shape.name, shape.attributes, viewport, drawing.budgets.steps)) ?? [];
  const matrix =
    target?.attributes.transform && transformOf(drawing.styleOf(target, style), { ...viewport, x: 0, y: 0 });
  const vertices = matrix && !path ? measured(points.map((point) => applied(matrix, point))) : points;
  const length = lengthAlong(vertices);
  const statedLength = Number(target?.attributes.pathLength) || length || 1;
  return { vertices, offset: ((lengthOf(startOffset, style.fontSize, statedLength) ?? 0) * length) / statedLength };
}

/** Gives each shaped letter the matrix that places it. A letter beyond the end of its path has none. */
export async function placeLetters(content: TextContent, viewport: Size, drawing: Drawing) {
  const baselines = await baselinesOf(content.spans, drawing);
  const stretches = fitLengths(content, viewport);
  const chunks: TextLetter[][] = [];
  for (const letter of content.letters) {
    if (chunks.length === 0 || (letter.startsRun && !letter.isJoined)) chunks.push([]);
    chunks.at(-1)?.push(letter);
  }

  const placed = new Map<TextLetter, Matrix>();
  let [x, y] = [0, 0];
  let path: Span | undefined;
  let track: ReturnType<typeof trackOf> | undefined;
  for (const chunk of chunks) {
    const [first] = chunk;
    if (!first) continue;
    if (first.span.path !== path) {
      if (track) ({ x, y } = track.vertices.at(-1) ?? { x, y });
      path = first.span.path;
      track = path && trackOf(path, viewport, drawing);
      if (track) [x, y] = [0, 0];
    }
    [x, y] = [(first.x ?? x) + (first.dx ?? 0), track ? y : (first.y ?? y)];
    const gap = (letter: TextLetter) => (letter === first ? 0 : (letter.dx ?? 0));
    const width = chunk.reduce((sum, letter) => sum + gap(letter) + letter.advance, 0);
    const { 'text-anchor': anchor, direction } = first.style.inherited;
    const shift = anchor === 'middle' ? width / 2 : (anchor === 'end') !== (direction === 'rtl') ? width : 0;
    for (const letter of inVisualOrder(chunk)) {
      [x, y] = [x + gap(letter), y + (letter.dy ?? 0)];
      const middle = letter.advance / 2;
      const point = track && pointAlong(track.vertices, track.offset + x - shift + middle);
      const onPath = point && product(translation(point.x, point.y), rotation(point.angle));
      const baseline = y + (baselines.get(letter.span) ?? 0);
      const origin = track
        ? onPath && product(onPath, translation(-middle, baseline))
        : translation(x - shift, baseline);
      const turn = product(rotation(((letter.rotate ?? 0) * Math.PI) / 180), [
        stretches.get(letter) ?? 1,
        0,
        0,
        1,
        0,
        0,
      ]);
      if (origin) placed.set(letter, product(origin, turn));
      x += letter.advance;
    }
  }
  return placed;
}
