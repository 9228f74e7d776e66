import { GenericError } from '../../../shared/protocol/errors.js';
import { listResources, resourceIds } from './photoshop.js';

/** In fractions of the stored picture's width and height. */
interface Point {
  x: number;
  y: number;
}

/** A point on a Bézier path, with the control points of the curves that reach it and leave it. */
export interface Knot {
  before: Point;
  anchor: Point;
  after: Point;
}

/** Subpaths that are filled together by the even-odd rule, and then joined with the shapes before them. */
export interface Shape {
  operation: (typeof operations)[number];
  subpaths: Knot[][];
}

export interface ClippingPath {
  /** The first shape is joined with the whole picture, and not with nothing. */
  startsFilled: boolean;
  shapes: Shape[];
}

const operations = ['exclude', 'combine', 'subtract', 'intersect'] as const;
const pathIds = { first: 2000, last: 2997 };
const selectors = { subpath: [0, 3], knot: [1, 2, 4, 5], initialFill: 8 };
const recordBytes = 26;
const maxRecords = 50_000;

/** Finds the saved paths among Photoshop's image resources, and the one that is named as the clipping path. */
export function findPaths(section: Buffer = Buffer.alloc(0)): { count: number; clipping: Buffer | undefined } {
  const resources = [...listResources(section)];
  const paths = resources.filter(({ id }) => id >= pathIds.first && id <= pathIds.last);
  const choice = resources.find(({ id }) => id === resourceIds.clippingPathName)?.data;
  const name = choice?.subarray(1, 1 + (choice[0] ?? 0));
  return { count: paths.length, clipping: name && paths.find((path) => path.name.equals(name))?.data };
}

/** Throws if the resources have no clipping path to use. */
export function readClippingPath(section: Buffer | undefined): ClippingPath {
  const { count, clipping } = findPaths(section);
  if (clipping) return parsePath(clipping);
  const advice = count > 0 ? '. It has saved paths: make one the clipping path in Photoshop' : '';
  throw new GenericError(`clip: the source has no clipping path${advice}`);
}

function parsePath(records: Buffer): ClippingPath {
  if (records.length > maxRecords * recordBytes) {
    throw new GenericError(`clip: the clipping path has over ${maxRecords} points`);
  }
  const shapes: Shape[] = [];
  let [initialFill, knotsDue] = [false, 0];
  for (let at = 0; at + recordBytes <= records.length; at += recordBytes) {
    const [selector, value] = [records.readUInt16BE(at), records.readUInt16BE(at + 2)];
    if (selector === selectors.initialFill) initialFill = value === 1;
    if (selectors.subpath.includes(selector)) {
      if (knotsDue !== 0) break;
      knotsDue = value;
      startSubpath(shapes, operations[records.readUInt16BE(at + 4)]);
    } else if (selectors.knot.includes(selector)) {
      // A point is two fixed-point numbers with 24 bits of fraction, the vertical one first.
      const point = (offset: number) => ({
        y: records.readInt32BE(at + offset) / 2 ** 24,
        x: records.readInt32BE(at + offset + 4) / 2 ** 24,
      });
      const subpath = shapes.at(-1)?.subpaths.at(-1);
      subpath?.push({ before: point(2), anchor: point(10), after: point(18) });
      knotsDue--;
    }
  }
  if (knotsDue !== 0 || !shapes.some(({ subpaths }) => subpaths.some(({ length }) => length > 1))) {
    throw new GenericError('clip: the clipping path is empty or damaged');
  }
  const first = shapes[0]?.operation;
  return { shapes, startsFilled: first === 'exclude' ? initialFill : first !== 'combine' };
}

/** A subpath with no operation belongs to the shape before it. Exclusions in a row are one even-odd fill. */
function startSubpath(shapes: Shape[], operation: Shape['operation'] | undefined): void {
  const last = shapes.at(-1);
  if (last && (!operation || (operation === 'exclude' && last.operation === 'exclude'))) last.subpaths.push([]);
  else shapes.push({ operation: operation ?? 'exclude', subpaths: [[]] });
}
