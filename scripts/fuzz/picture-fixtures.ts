// Writers of the parts of pictures that sharp cannot write. The tests of their decoders use them too.
import { deflateSync } from 'node:zlib';
import { createChunk, pngSignature } from '../../workers/media/containers/png.js';
import { be, bytes } from './binary-fixtures.js';

/** Adds chunks to a PNG: after its header, or with `isLate` after its pixels. */
export function withChunks(png: Buffer, chunks: Record<string, Buffer>, { isLate = false } = {}): Buffer {
  const at = isLate ? png.length - 12 : 33;
  const added = Object.entries(chunks).map(([type, data]) => createChunk(type, data));
  return bytes(png.subarray(0, at), ...added, png.subarray(at));
}

export interface FlatFrame {
  rgba: number[];
  /** The left, top, width and height. It is the whole picture unless given. */
  rect?: [number, number, number, number];
  /** The numerator and denominator of its seconds. */
  delay?: [number, number];
  dispose?: number;
  blend?: number;
}

/** An APNG whose frames have one colour each. With `still`, viewers without animation show that colour instead. */
export function apngOf(width: number, height: number, frames: FlatFrame[], loop = 0, still?: number[]): Buffer {
  function pixels(rgba: number[], columns: number, rows: number): Buffer {
    const row = bytes([0], Buffer.alloc(4 * columns, Buffer.from(rgba)));
    return deflateSync(Buffer.alloc(rows * row.length, row));
  }
  const chunks = [
    createChunk('IHDR', bytes(be(4, width, height), [8, 6, 0, 0, 0])),
    createChunk('acTL', be(4, frames.length, loop)),
    ...(still ? [createChunk('IDAT', pixels(still, width, height))] : []),
  ];
  let sequence = 0;
  for (const [index, { rgba, rect, delay = [1, 10], dispose = 0, blend = 0 }] of frames.entries()) {
    const [left, top, columns, rows] = rect ?? [0, 0, width, height];
    const control = bytes(be(4, sequence++, columns, rows, left, top), be(2, ...delay), [dispose, blend]);
    const data = pixels(rgba, columns, rows);
    chunks.push(
      createChunk('fcTL', control),
      index === 0 && !still ? createChunk('IDAT', data) : createChunk('fdAT', bytes(be(4, sequence++), data)),
    );
  }
  return bytes(pngSignature, ...chunks, createChunk('IEND'));
}

export interface Subpath {
  /** Each is the x and y of a corner, or of the control before, the anchor and the control after. They are fractions. */
  knots: number[][];
  /** 0 excludes, 1 combines, 2 subtracts, 3 intersects, and 65,535 continues the shape before it. */
  operation?: number;
}

/** Photoshop's image resources with saved paths, of which `chosen` names the clipping path. */
export function pathResources(paths: Record<string, Subpath[]>, chosen?: string): Buffer {
  const padded = (data: Buffer) => Buffer.concat([data], data.length + (data.length % 2));
  const pascal = (text: string) => bytes([text.length], text);
  const resource = (id: number, name: string, data: Buffer) =>
    bytes('8BIM', be(2, id), padded(pascal(name)), be(4, data.length), padded(data));
  const record = (...parts: Buffer[]) => Buffer.concat(parts, 26);
  const knot = (numbers: number[]) =>
    record(be(2, 2), ...[1, 0, 3, 2, 5, 4].map((at) => be(4, ((numbers[at % numbers.length] ?? 0) * 2 ** 24) >>> 0)));
  const records = ({ knots, operation = 0 }: Subpath) => [
    record(be(2, 0, knots.length, operation)),
    ...knots.map(knot),
  ];
  return bytes(
    ...Object.entries(paths).map(([name, subpaths], index) =>
      resource(2000 + index, name, bytes(record(be(2, 6)), record(be(2, 8)), ...subpaths.flatMap(records))),
    ),
    chosen === undefined ? [] : resource(2999, '', bytes(pascal(chosen), Buffer.alloc(6))),
  );
}

export const rectangle = (left: number, top: number, right: number, bottom: number, operation?: number): Subpath => ({
  knots: [
    [left, top],
    [right, top],
    [right, bottom],
    [left, bottom],
  ],
  operation,
});
