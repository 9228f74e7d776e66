import { GenericError } from '../../shared/protocol/errors.js';
import type { Instructions } from '../../shared/protocol/instructions.js';
import type { Size } from '../media/imaging/geometry.js';

export type FrameInstructions = Pick<Instructions, 'width' | 'height' | 'maxWidth' | 'maxHeight' | 'fit' | 'enlarge'>;

export interface Frame {
  /** What the source is scaled to. */
  scaled: Size;
  /** What that is then cropped or padded to, about its centre. */
  output: Size;
}

/** 4:2:0 video needs even sides. Rounding down keeps them within the box. */
const even = (side: number): number => Math.max(2, Math.floor(Math.round(side) / 2) * 2);

const scaleEvenly = ({ width, height }: Size, factor: number): Size => ({
  width: even(width * factor),
  height: even(height * factor),
});

export function planFrame(source: Size, instructions: FrameInstructions): Frame {
  const { width, height, maxWidth = Infinity, maxHeight = Infinity, fit, enlarge } = instructions;
  const tooSmall = Object.entries({ width, height, maxWidth, maxHeight }).find(([, side]) => side === 1);
  if (tooSmall) throw new GenericError(`${tooSmall[0]}: a video's sides are at least 2 pixels`);

  const box = width && height && (fit === 'cover' || fit === 'contain') ? { width, height } : undefined;
  const ratios = [(width ?? Infinity) / source.width, (height ?? Infinity) / source.height];
  const wanted = box && fit === 'cover' ? Math.max(...ratios) : Math.min(...ratios);
  const scale = enlarge && Number.isFinite(wanted) ? wanted : Math.min(wanted, 1);

  // A cover that may not be enlarged keeps the box's shape, at the source's size.
  const [base, factor] = !box ? [source, scale] : [box, fit === 'cover' ? scale / wanted : 1];
  const shrink = Math.min(1, maxWidth / (base.width * factor), maxHeight / (base.height * factor));
  return { scaled: scaleEvenly(source, scale * shrink), output: scaleEvenly(base, factor * shrink) };
}
