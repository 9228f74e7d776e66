import { GenericError } from '../../shared/protocol/errors.js';
import type { Instructions } from '../../shared/protocol/instructions.js';

/**
 * Fails with the name of each instruction that a video would be wrong without. Those that mean nothing to a video, such
 * as `interlace` and `dpi`, are ignored, since clients put common fields on every rendition.
 */
export function refuseUnavailable(instructions: Instructions): void {
  const { fmt = '', crop, rotate, mask, watermark, time, fit, gravity, background, colorSpace, xmp } = instructions;
  const isFramed = fit === 'cover' || fit === 'contain';
  const isBlack = !background || background.r + background.g + background.b === 0;
  const asked = {
    crop,
    rotate,
    mask,
    watermark,
    time,
    gravity: isFramed && gravity && gravity !== 'center',
    background: fit === 'contain' && !isBlack,
    colorSpace: colorSpace && colorSpace !== 'srgb',
    xmp: fmt === 'webm' && xmp,
  };
  const refused = Object.entries(asked).flatMap(([name, value]) => (value ? [name] : []));
  if (refused.length > 0) throw new GenericError(`${refused.join(', ')}: not available for fmt ${fmt}`);
}
