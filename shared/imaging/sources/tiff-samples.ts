import type { Metadata } from 'sharp';
import { SourceUnsupportedError } from '../../protocol/errors.js';

const depthNames: Record<string, string> = {
  char: 'signed 8-bit',
  short: 'signed 16-bit',
  uint: '32-bit integer',
  int: 'signed 32-bit',
};

/** libvips packs 8-bit Lab into four bytes. sharp takes the fourth for transparency. */
export const isPackedLab = ({ space, depth }: Partial<Pick<Metadata, 'space' | 'depth'>>): boolean =>
  space === 'lab' && depth === 'uchar';

/** Refuses the samples that decode without an error, but into the wrong colours. */
export function checkTiffSamples({ space, depth, channels }: Metadata): void {
  const model: string = space;
  if (model === 'labs' && channels > 3) {
    throw new SourceUnsupportedError('A Lab TIFF with transparency or extra channels is not supported');
  }
  if (depth === 'uchar' || depth === 'ushort' || ['lab', 'labs', 'scrgb', 'xyz'].includes(model)) return;
  const samples = depthNames[depth] ?? 'floating-point grey or CMYK';
  throw new SourceUnsupportedError(`A TIFF of ${samples} samples is not supported: save it with 8 or 16 bits`);
}
