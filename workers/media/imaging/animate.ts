import { rm } from 'node:fs/promises';
import sharp from 'sharp';
import { turned } from './geometry.js';
import { writePixelFile } from './pixel-file.js';
import { openBitmap, resize, toBitmap, type Edit, type HeldPixels, type Pixels } from './pixels.js';
import type { RenderContext, RenderPlan } from './plan.js';

/**
 * Resizes and edits an animation frame by frame, from the strip of all its frames. Resizing the strip whole would smear each
 * frame into its neighbours, and a strip cannot be rotated.
 */
export async function editFrames(
  plan: RenderPlan,
  strip: Pixels,
  context: RenderContext,
  prepareEdit: (firstFrame: Pixels) => Promise<Edit>,
): Promise<HeldPixels> {
  const { region, picture, canvas } = plan.layout;
  const frames = context.picture.pages;

  async function resizedFrame(index: number): Promise<Pixels> {
    const part = { ...region, top: region.top + index * plan.view.size.height };
    const size = turned(picture, plan.instructions.rotate);
    const bitmap = await strip((image) => toBitmap(resize(image.extract(part), size)));
    return (consume) => consume(openBitmap(bitmap));
  }

  const edit = await prepareEdit(await resizedFrame(0));
  const layout = { kind: 'rgb', channels: 4, width: canvas.width, height: canvas.height * frames, frames } as const;
  const path = await writePixelFile(context.directory, layout, async (write) => {
    for (let index = 0; index < frames; index++) {
      context.signal.throwIfAborted();
      const frame = await resizedFrame(index);
      const { data } = await frame((image) => toBitmap(edit(image).ensureAlpha()));
      await write(index * canvas.height, data);
    }
  });
  return {
    pixels: (consume) => consume(sharp(path, { animated: true, limitInputPixels: false })),
    release: () => rm(path, { force: true }),
  };
}
