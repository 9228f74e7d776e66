import { statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { GenericError } from '../../../shared/protocol/errors.js';
import type { ExifTool } from '../xmp/exiftool.js';
import { animate } from './animate.js';
import { addMetadata, type AddedMetadata } from '../xmp/add-metadata.js';
import { decorator } from './decorate.js';
import { encode, encodeJpeg } from './encode.js';
import type { Picture, Workspace } from './picture.js';
import type { Pixels } from './pixels.js';
import type { Recipe } from './recipe.js';
import { rightsOf } from '../xmp/rights.js';
import type { Marks } from './watermark.js';

export interface Studio extends Workspace {
  picture: Picture;
  /** The file that the picture came from. */
  sourcePath: string;
  marks: Marks;
  exiftool: ExifTool;
}

/** Whether `render` reads its pixels only once, and only to encode them. */
export const streams = ({ decorated, animation, format, instructions }: Recipe): boolean =>
  !decorated && !animation && !(format === 'jpg' && instructions.jpegSize);

/** Turns the pixels of a recipe's view into the rendition's file. */
export async function render(recipe: Recipe, pixels: Pixels, path: string, studio: Studio): Promise<void> {
  const { format, instructions, animation } = recipe;
  const keepsRights = (instructions.keepMetadata ?? 'rights') !== 'none';
  const rights = keepsRights ? rightsOf(studio.picture.blocks) : undefined;
  const added = metadataToAdd(recipe, studio.sourcePath);

  async function write(finished: Pixels, quality = instructions.quality): Promise<void> {
    await finished((image) => encode(image, recipe, { quality, rights }, path));
    if (added) await addMetadata(studio.exiftool, path, added, studio.signal);
  }

  if (animation) {
    const frames = await animate(recipe, pixels, studio);
    return write(frames.pixels).finally(() => frames.release());
  }
  const decorate = await decorator(recipe, pixels, studio);
  const finished: Pixels = (consume) => pixels((image) => consume(decorate(image)));
  if (format !== 'jpg' || !instructions.jpegSize) return write(finished);

  const bytesAt = async (quality: number) =>
    (await finished((image) => encodeJpeg(image, recipe, { quality, rights }))).length;
  await write(finished, 1);
  const least = statSync(path).size;
  if (least > instructions.jpegSize) {
    await rm(path);
    throw new GenericError(
      `jpegSize: ${instructions.jpegSize} cannot be met; at the lowest quality this picture takes ${least} bytes`,
    );
  }
  const metadataBytes = added ? least - (await bytesAt(1)) : 0;
  await write(finished, await bestQuality(bytesAt, instructions.jpegSize - metadataBytes, studio.signal));
}

/** What ExifTool must add to the encoded file, if anything. */
function metadataToAdd({ format, instructions, layout }: Recipe, sourcePath: string): AddedMetadata | undefined {
  const { keepMetadata, dpi, convertToDpi } = instructions;
  const xmp = instructions.xmp === undefined ? undefined : Buffer.from(instructions.xmp, 'base64');
  if (keepMetadata === 'all') return { copyFrom: sourcePath, density: layout.density, xmp };
  // WebP and AVIF have no field for a resolution outside EXIF.
  if ((format === 'webp' || format === 'avif') && (dpi ?? convertToDpi)) return { density: layout.density, xmp };
  return xmp && { xmp };
}

/** The highest quality whose size is within `budget`, given that quality 1 is. */
async function bestQuality(
  bytesAt: (quality: number) => Promise<number>,
  budget: number,
  signal: AbortSignal,
): Promise<number> {
  let [fits, tooLarge] = [1, 101];
  while (tooLarge - fits > 1) {
    signal.throwIfAborted();
    const quality = Math.floor((fits + tooLarge) / 2);
    if ((await bytesAt(quality)) <= budget) fits = quality;
    else tooLarge = quality;
  }
  return fits;
}
