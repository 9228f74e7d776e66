/** The D50-adapted XYZ of a colour space's red, green and blue, by the names of their ICC tags. */
export type Colorants = Record<'rXYZ' | 'gXYZ' | 'bXYZ', number[]>;

type Vector = [number, number, number];
/** Three columns. */
type Matrix = [Vector, Vector, Vector];

export const d50: Vector = [0.9642, 1, 0.8249];

/** The Bradford transform from XYZ to cone responses, which ICC profiles use to adapt one white to another. */
const bradford: Matrix = [
  [0.8951, -0.7502, 0.0389],
  [0.2664, 1.7135, -0.0685],
  [-0.1614, 0.0367, 1.0296],
];

const vector = (at: (axis: 0 | 1 | 2) => number): Vector => [at(0), at(1), at(2)];

const times = ([a, b, c]: Matrix, [x, y, z]: Vector): Vector =>
  vector((axis) => a[axis] * x + b[axis] * y + c[axis] * z);

const determinant = ([a, b, c]: Matrix): number =>
  a[0] * (b[1] * c[2] - b[2] * c[1]) - a[1] * (b[0] * c[2] - b[2] * c[0]) + a[2] * (b[0] * c[1] - b[1] * c[0]);

/** Cramer's rule. */
const solve = (matrix: Matrix, result: Vector): Vector =>
  vector((axis) => determinant(matrix.with(axis, result) as Matrix) / determinant(matrix));

/** From the x and y of white, red, green and blue, in that order. Returns undefined if they make no colour space. */
export function colorantsOf(chromaticities: number[]): Colorants | undefined {
  if (chromaticities.some((value) => value > 1)) return undefined;
  function xyz(index: number): Vector {
    const [x = 0, y = 0] = chromaticities.slice(2 * index);
    return [x, y, 1 - x - y];
  }
  const primaries: Matrix = [xyz(1), xyz(2), xyz(3)];
  const white = vector((axis) => xyz(0)[axis] / xyz(0)[1]);
  const amounts = solve(primaries, white);
  const [from, to] = [times(bradford, white), times(bradford, d50)];
  function adapted(primary: 0 | 1 | 2): Vector {
    const cones = times(bradford, primaries[primary]);
    const scaled = vector((axis) => (cones[axis] * amounts[primary] * to[axis]) / from[axis]);
    return solve(bradford, scaled);
  }
  const colorants = { rXYZ: adapted(0), gXYZ: adapted(1), bXYZ: adapted(2) };
  const values = Object.values(colorants).flat();
  return values.every((value) => Math.abs(value) < 100) ? colorants : undefined;
}
