import { rm } from 'node:fs/promises';
import sharp from 'sharp';
import { decorator } from './decorate.js';
import { turned } from './geometry.js';
import { writePixelFile } from './pixel-file.js';
import { openBitmap, resize, toBitmap, type HeldPixels, type Pixels } from './pixels.js';
import type { Recipe } from './recipe.js';
import type { Studio } from './render.js';

/**
 * Finishes an animation frame by frame, from the strip of all its frames. Resizing the strip whole would smear each
 * frame into its neighbours, and a strip cannot be turned.
 */
export async function animate(recipe: Recipe, strip: Pixels, studio: Studio): Promise<HeldPixels> {
  const { region, picture, canvas } = recipe.layout;
  const frames = studio.picture.pages;

  async function resizedFrame(index: number): Promise<Pixels> {
    const part = { ...region, top: region.top + index * recipe.view.size.height };
    const size = turned(picture, recipe.instructions.rotate);
    const bitmap = await strip((image) => toBitmap(resize(image.extract(part), size)));
    return (consume) => consume(openBitmap(bitmap));
  }

  const decorate = await decorator(recipe, await resizedFrame(0), studio);
  const layout = { kind: 'rgb', channels: 4, width: canvas.width, height: canvas.height * frames, frames } as const;
  const path = await writePixelFile(studio.directory, layout, async (write) => {
    for (let index = 0; index < frames; index++) {
      studio.signal.throwIfAborted();
      const frame = await resizedFrame(index);
      const { data } = await frame((image) => toBitmap(decorate(image).ensureAlpha()));
      await write(index * canvas.height, data);
    }
  });
  return {
    pixels: (consume) => consume(sharp(path, { animated: true, limitInputPixels: false })),
    release: () => rm(path, { force: true }),
  };
}
