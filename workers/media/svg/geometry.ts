// Measures shapes, for text on a path, `pathLength` and `transform-box`.
import { SVGPathData } from 'svg-pathdata';
import type { Point, Size } from '../imaging/geometry.js';
import type { Attributes } from '../xml/xml.js';
import type { Spend } from './budget.js';
import { lengthOf, type Box } from './lengths.js';

/** A corner of the straight lines that stand in for a shape, with its distance along them. */
export interface Vertex extends Point {
  distance: number;
}

const stepsPerCurve = 32;

function pathDataOf(name: string, properties: Attributes, { width, height }: Size): string | undefined {
  const across = (key: string) => lengthOf(properties[key], undefined, width) ?? 0;
  const down = (key: string) => lengthOf(properties[key], undefined, height) ?? 0;
  if (name === 'path') return properties.d ?? '';
  if (name === 'line') return `M${across('x1')} ${down('y1')}L${across('x2')} ${down('y2')}`;
  if (name === 'polyline' || name === 'polygon') return `M${properties.points ?? ''}${name === 'polygon' ? 'Z' : ''}`;
  if (name === 'rect' || name === 'image') {
    return `M${across('x')} ${down('y')}h${across('width')}v${down('height')}h${-across('width')}Z`;
  }
  if (name !== 'circle' && name !== 'ellipse') return undefined;
  const [rx, ry] = name === 'circle' ? [across('r'), across('r')] : [across('rx'), down('ry')];
  const half = (dx: number) => `a${rx} ${ry} 0 0 1 ${dx} 0`;
  return `M${across('cx') + rx} ${down('cy')}${half(-2 * rx)}${half(2 * rx)}`;
}

function curvesOf(data: string) {
  try {
    return new SVGPathData(data).toAbs().normalizeST().qtToC().aToC().normalizeHVZ().commands;
  } catch {
    return [];
  }
}

/** Undefined for an element that is not a shape, or whose path is malformed. */
export function flatten(name: string, properties: Attributes, viewport: Size, spend: Spend): Vertex[] | undefined {
  const data = pathDataOf(name, properties, viewport) ?? '';
  spend(data.length * 20);
  const vertices: Vertex[] = [];
  let last: Vertex = { x: 0, y: 0, distance: 0 };
  function add(x: number, y: number, isDrawn = true): void {
    last = { x, y, distance: last.distance + (isDrawn ? Math.hypot(x - last.x, y - last.y) : 0) };
    vertices.push(last);
  }
  for (const command of curvesOf(data)) {
    if (command.type === SVGPathData.CURVE_TO) {
      spend(stepsPerCurve * 20);
      const from = last;
      for (let step = 1; step <= stepsPerCurve; step++) {
        const t = step / stepsPerCurve;
        const mix = (a: number, b: number, c: number, d: number) =>
          (1 - t) ** 3 * a + 3 * (1 - t) ** 2 * t * b + 3 * (1 - t) * t ** 2 * c + t ** 3 * d;
        add(mix(from.x, command.x1, command.x2, command.x), mix(from.y, command.y1, command.y2, command.y));
      }
    } else if ('x' in command && 'y' in command) add(command.x, command.y, command.type !== SVGPathData.MOVE_TO);
  }
  return vertices.length > 0 ? vertices : undefined;
}

export const lengthAlong = (vertices: Vertex[]): number => vertices.at(-1)?.distance ?? 0;

export function measured(points: Point[]): Vertex[] {
  let distance = 0;
  return points.map((point, index) => {
    const before = points[index - 1] ?? point;
    return { ...point, distance: (distance += Math.hypot(point.x - before.x, point.y - before.y)) };
  });
}

/** The point at a distance along a shape, and the direction there in radians. Undefined beyond its ends. */
export function pointAlong(vertices: Vertex[], distance: number): (Point & { angle: number }) | undefined {
  if (distance < 0 || distance > lengthAlong(vertices)) return undefined;
  let [low, high] = [0, vertices.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if ((vertices[middle]?.distance ?? 0) <= distance) low = middle;
    else high = middle;
  }
  const [from, to] = [vertices[low], vertices[high]];
  if (!from || !to) return undefined;
  const share = (distance - from.distance) / (to.distance - from.distance || 1);
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  return { x: from.x + dx * share, y: from.y + dy * share, angle: Math.atan2(dy, dx) };
}

export function boundsOf(points: Point[]): Box {
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const { x, y } of points) {
    [left, top, right, bottom] = [Math.min(left, x), Math.min(top, y), Math.max(right, x), Math.max(bottom, y)];
  }
  return { x: left, y: top, width: right - left, height: bottom - top };
}

/** The six numbers of SVG's `matrix()`. */
export type Matrix = [number, number, number, number, number, number];

export const applied = ([a, b, c, d, e, f]: Matrix, { x, y }: Point): Point => ({
  x: a * x + c * y + e,
  y: b * x + d * y + f,
});

/** The matrix that applies `inner` and then `outer`. */
export function product(outer: Matrix, inner: Matrix): Matrix {
  const [[a, b, c, d], [g, h, i, j, x, y]] = [outer, inner];
  const moved = applied(outer, { x, y });
  return [a * g + c * h, b * g + d * h, a * i + c * j, b * i + d * j, moved.x, moved.y];
}

export const translation = (x: number, y: number): Matrix => [1, 0, 0, 1, x, y];

export const rotation = (angle: number): Matrix => {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return [cos, sin, -sin, cos, 0, 0];
};
