import { GenericError } from '../../../shared/protocol/errors.js';
import type { Instructions } from '../../../shared/protocol/instructions.js';
import { factorToFit, scaled, turned, whole, type Point, type Rect, type Size } from './geometry.js';

export type LayoutInstructions = Pick<
  Instructions,
  'crop' | 'rotate' | 'width' | 'height' | 'fit' | 'enlarge' | 'maxWidth' | 'maxHeight' | 'dpi' | 'convertToDpi'
>;

/** What the geometry needs to know of a source. */
export interface Extent {
  /** Upright, in pixels. */
  size: Size;
  /** A vector's size before it was rounded to whole pixels. */
  exactSize?: Size;
  /** In dots per inch. */
  density: Point;
  /** A vector or a page, which is drawn at whatever size is asked. */
  scalable: boolean;
}

/** `region` of the source is rotated and resized to `picture`, which is then cropped or padded to `canvas`. */
export interface Layout {
  region: Rect;
  picture: Size;
  canvas: Size;
  /** The resolution to record. */
  density: Point;
}

/** The size at which `fmt: json` samples a picture: the largest that ThumbHash takes. */
export const factsBox = { width: 100, height: 100 };

type Fitted = Pick<Layout, 'picture' | 'canvas'>;

export function layOut(source: Extent, instructions: LayoutInstructions): Layout {
  const region = cropped(source.size, instructions.crop);
  const enlarge = source.scalable || instructions.enlarge === true;
  const shape = instructions.crop ? region : (source.exactSize ?? region);
  const boxed = fitToBox(turned(shape, instructions.rotate), instructions, enlarge);

  const limit = Math.min(
    1,
    factorToFit(boxed.canvas, { width: instructions.maxWidth, height: instructions.maxHeight }),
  );
  const { x, y } = source.density;
  const before = instructions.dpi ?? ((instructions.rotate ?? 0) % 180 === 0 ? { x, y } : { x: y, y: x });
  const density = instructions.convertToDpi ?? before;
  const resample = (size: Size) => scaled(scaled(size, limit), density.x / before.x, density.y / before.y);
  return { region, picture: resample(boxed.picture), canvas: resample(boxed.canvas), density };
}

function cropped(size: Size, crop: Instructions['crop']): Rect {
  if (!crop) return whole(size);
  const [left, top] = [Math.round(crop.x ?? 0), Math.round(crop.y ?? 0)];
  if (left >= size.width || top >= size.height) {
    throw new GenericError(`crop: it lies outside the source, which is ${size.width} x ${size.height} pixels`);
  }
  const width = Math.min(Math.round(crop.w), size.width - left);
  const height = Math.min(Math.round(crop.h), size.height - top);
  return { left, top, width, height };
}

function fitToBox(size: Size, { width, height, fit }: LayoutInstructions, enlarge: boolean): Fitted {
  const hasBox = width !== undefined && height !== undefined;
  if (hasBox && fit === 'cover') return cover(size, { width, height }, enlarge);
  const factor = factorToFit(size, { width, height });
  const picture = scaled(size, enlarge && factor < Infinity ? factor : Math.min(factor, 1));
  return { picture, canvas: hasBox && fit === 'contain' ? { width, height } : picture };
}

/** A source too small to cover the box keeps its size, and gives the largest window of the box's shape. */
function cover(size: Size, box: Size, enlarge: boolean): Fitted {
  const factor = Math.max(box.width / size.width, box.height / size.height);
  if (factor > 1 && !enlarge) return { picture: size, canvas: scaled(box, 1 / factor) };
  return { picture: scaled(size, factor), canvas: box };
}
