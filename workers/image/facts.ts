import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { stat, writeFile } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { rgbaToThumbHash } from 'thumbhash';
import { layOut } from '../media/imaging/layout.js';
import type { Picture, View } from '../media/imaging/picture.js';
import { toBitmap, type Pixels } from '../media/imaging/pixels.js';
import { dominantColours } from '../media/imaging/swatches.js';
import type { Rendition } from '../sdk/index.js';
import type { Job } from './job.js';

/** The largest picture that ThumbHash takes. */
export const factsBox = { width: 100, height: 100 };

export function factsView(picture: Picture): View {
  const { region, canvas } = layOut(picture, factsBox);
  return { region, size: canvas, space: 'srgb', animated: false };
}

/** Delivers `fmt: json`: the facts of the file, and of its picture if it has one. */
export async function writeFacts(
  rendition: Rendition,
  { path, type, signal }: Job,
  shown?: { picture: Picture; pixels: Pixels },
): Promise<void> {
  const sha1 = createHash('sha1');
  await pipeline(createReadStream(path), sha1, { signal });
  const facts = {
    format: type.mime,
    size: (await stat(path)).size,
    sha1: sha1.digest('hex'),
    ...(shown && (await pictureFacts(shown.picture, shown.pixels))),
  };
  await writeFile(rendition.path, `${JSON.stringify(facts, null, 2)}\n`);
  await rendition.setContentType('application/json', 'utf-8');
  void rendition.finish();
}

async function pictureFacts({ size, density, pages, hasAlpha, model, animation }: Picture, pixels: Pixels) {
  const small = await pixels((image) => toBitmap(image.ensureAlpha()));
  return {
    width: size.width,
    height: size.height,
    dpi: { xdpi: density.x, ydpi: density.y },
    pages,
    colorModel: model,
    hasAlpha,
    animation,
    dominantColors: dominantColours(small),
    thumbHash: Buffer.from(rgbaToThumbHash(small.width, small.height, small.data)).toString('base64'),
  };
}
