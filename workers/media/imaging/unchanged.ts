import type { Instructions } from '../../../shared/protocol/instructions.js';
import { sameSize } from './geometry.js';
import { layOut } from './layout.js';
import type { Picture } from './picture.js';

/** Whether the instructions call for encoding any file anew, whatever its picture. */
export function changesFile(instructions: Instructions): boolean {
  const { fmt = '', crop, rotate, mask, watermark, colorSpace = 'keep', keepMetadata = 'all' } = instructions;
  const { quality, jpegSize, interlace, dpi, convertToDpi, compressionLevel } = instructions;
  const isLossy = ['jpg', 'webp', 'avif'].includes(fmt);
  const interlaces = ['jpg', 'png', 'gif'].includes(fmt);
  const settings = [
    isLossy ? quality : undefined,
    fmt === 'png' ? compressionLevel : undefined,
    interlaces ? interlace : undefined,
  ];
  const edits = [crop, rotate, mask, watermark, dpi, convertToDpi, fmt === 'jpg' && jpegSize];
  return (
    settings.some((it) => it !== undefined) || edits.some(Boolean) || colorSpace !== 'keep' || keepMetadata !== 'all'
  );
}

/** Whether the instructions have any whose effect depends on the picture. */
export function dependsOnPicture({
  width,
  height,
  maxWidth,
  maxHeight,
  background,
  page,
  time,
}: Instructions): boolean {
  return [width, height, maxWidth, maxHeight, background, page, time].some((it) => it !== undefined);
}

/** Whether those instructions leave this picture as it is. */
export function keepsPixels(picture: Picture, instructions: Instructions): boolean {
  const { picture: resized, canvas } = layOut(picture, instructions);
  const picksOne = picture.pages > 1 && (instructions.page ?? instructions.time) !== undefined;
  const isFlattened = picture.hasAlpha && instructions.background !== undefined;
  return sameSize(resized, picture.size) && sameSize(canvas, picture.size) && !picksOne && !isFlattened;
}
