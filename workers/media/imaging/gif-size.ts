import { copyFile, rename, stat } from 'node:fs/promises';
import { area } from './geometry.js';
import type { Picture } from './picture.js';
import type { RenderPlan } from './plan.js';

type Attempt = Pick<RenderPlan, 'gif' | 'kernel'>;

/** Ways to make a GIF, from the best picture to the fewest bytes. The last keeps the source's own colours. */
const faithfulAttempts: Attempt[] = [
  {},
  { gif: { dither: 0, interFrameMaxError: 6 } },
  { kernel: 'nearest', gif: { dither: 0, reuse: true } },
];

/** These lose detail, which is worth it only if that meets the budget. */
const lossyAttempts: Attempt[] = [
  { kernel: 'nearest', gif: { dither: 0, reuse: true, interFrameMaxError: 12, interPaletteMaxError: 32 } },
];

/** The size that a shrunk GIF should not pass: its source's, unless the instructions add something to the file. */
export function gifBudget(
  { gifBytes, size }: Picture,
  { format, layout, instructions }: RenderPlan,
): number | undefined {
  const { watermark, mask, xmp, keepMetadata } = instructions;
  const addsContent = Boolean(watermark ?? mask ?? xmp) || keepMetadata === 'all';
  return format === 'gif' && area(layout.picture) < area(size) && !addsContent ? gifBytes : undefined;
}

/**
 * Resampling adds colours and dithering adds noise, and a GIF compresses neither well, so fewer pixels can take more
 * bytes. This leaves at `path` the first attempt that is within the budget, or else the smallest faithful one.
 */
export async function writeGifWithin(
  budget: number,
  plan: RenderPlan,
  path: string,
  write: (plan: RenderPlan) => Promise<void>,
): Promise<void> {
  const smallest = { path: `${path}.smallest`, bytes: Infinity };
  for (const attempt of [...faithfulAttempts, ...lossyAttempts]) {
    await write({ ...plan, ...attempt });
    const { size } = await stat(path);
    if (size <= budget) return;
    if (size >= smallest.bytes || lossyAttempts.includes(attempt)) continue;
    await copyFile(path, smallest.path);
    smallest.bytes = size;
  }
  await rename(smallest.path, path);
}
