import { rm } from 'node:fs/promises';
import sharp from 'sharp';
import { storedRegion, storedSize, turned } from './geometry.js';
import { setPixelFileTags, writePixelFile } from './pixel-file.js';
import { openBitmap, resize, toBitmap, type Edit, type HeldPixels, type Pixels } from './pixels.js';
import type { RenderContext, RenderPlan } from './plan.js';

/** How to make a frame upright under each EXIF orientation: the mirrored ones are mirrored first, and then it is turned. */
const mirrored = [2, 4, 5, 7];
const degreesByOrientation: Record<number, number> = { 3: 180, 4: 180, 5: 270, 6: 90, 7: 90, 8: 270 };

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
  const { pages: frames, size: upright, orientation = 1 } = context.picture;
  const stored = storedRegion(region, upright, orientation);
  const size = storedSize(turned(picture, plan.instructions.rotate), orientation);

  async function resizedFrame(index: number): Promise<Pixels> {
    const part = { ...stored, top: stored.top + index * storedSize(upright, orientation).height };
    const bitmap = await strip((image) => {
      resize(image.extract(part), size, plan.kernel);
      return toBitmap(image.flop(mirrored.includes(orientation)).rotate(degreesByOrientation[orientation] ?? 0));
    });
    return (consume) => consume(openBitmap(bitmap));
  }

  const edit = await prepareEdit(await resizedFrame(0));
  const layout = { kind: 'rgb', channels: 4, width: canvas.width, height: canvas.height * frames, frames } as const;
  const colours = plan.gif?.reuse ? new Set<number>() : undefined;
  const path = await writePixelFile(context.directory, layout, async (write) => {
    for (let index = 0; index < frames; index++) {
      context.signal.throwIfAborted();
      const frame = await resizedFrame(index);
      const { data } = await frame((image) => toBitmap(edit(image).ensureAlpha()));
      if (colours) addColours(colours, data);
      await write(index * canvas.height, data);
    }
  });
  // Otherwise the encoder gives each frame with new colours a palette of its own, which can outweigh its pixels.
  if (colours && colours.size <= maxPaletteColours) await setPixelFileTags(path, { frames, gifPalette: [...colours] });
  return {
    pixels: (consume) => consume(sharp(path, { animated: true, limitInputPixels: false })),
    release: () => rm(path, { force: true }),
  };
}

const maxPaletteColours = 256;

/** Collects the visible colours of RGBA pixels, until they are too many for a palette. */
function addColours(colours: Set<number>, rgba: Buffer): void {
  for (const [index, colour] of new Int32Array(new Uint8Array(rgba).buffer).entries()) {
    if (colours.size > maxPaletteColours) return;
    if (rgba[4 * index + 3] !== 0) colours.add(colour);
  }
}
