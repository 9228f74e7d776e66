import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { OverlayOptions, Sharp } from 'sharp';
import type { Colour } from '../../../shared/protocol/colour.js';
import { anchored, anchorOf, area, centredOn, factorToFit, scaled, turned } from './geometry.js';
import type { Point, Rect, Size } from './geometry.js';
import { openBitmap, resize, toBitmap, type Bitmap, type Pixels } from './pixels.js';
import type { Recipe } from './recipe.js';
import type { Studio } from './render.js';
import { drawMark } from './watermark.js';

const clear = { r: 0, g: 0, b: 0, alpha: 0 };
const unlimited = { limitInputPixels: false };
const surveyBox = { width: 512, height: 512 };

/** The steps between the resize and the encoder: turn, cut or pad to the canvas, watermark, mask, backdrop. */
export async function decorator(recipe: Recipe, pixels: Pixels, studio: Studio): Promise<(image: Sharp) => Sharp> {
  const { layout, instructions, backdrop } = recipe;
  if (!recipe.decorated) return (image) => (backdrop ? image.flatten({ background: backdrop }) : image);

  const { picture, canvas } = layout;
  const window = area(canvas) < area(picture) ? await windowOf(recipe, pixels) : undefined;
  const inset = area(canvas) > area(picture) ? insetOf(recipe) : undefined;
  const layers = await layersOf(recipe, studio);
  const isOpaque = backdrop ? backdrop.alpha === 1 : !studio.picture.hasAlpha && !inset && !instructions.mask;

  return (image) => {
    if (instructions.rotate) image.rotate(instructions.rotate);
    if (window) image.extract(window);
    if (inset) {
      const { left, top } = inset;
      const [right, bottom] = [canvas.width - inset.width - left, canvas.height - inset.height - top];
      image.extend({ left, top, right, bottom, background: clear });
    }
    if (layers.length > 0) image.composite(layers);
    return isOpaque ? image.removeAlpha() : image;
  };
}

function insetOf({ layout, instructions: { gravity = 'center' } }: Recipe): Rect {
  const anchor = typeof gravity === 'object' ? gravity : anchorOf(isStrategy(gravity) ? 'center' : gravity);
  return anchored(layout.picture, layout.canvas, anchor);
}

const isStrategy = (gravity: unknown) => gravity === 'attention' || gravity === 'entropy';

async function windowOf(recipe: Recipe, pixels: Pixels): Promise<Rect> {
  const { picture, canvas } = recipe.layout;
  const { gravity = 'center' } = recipe.instructions;
  if (typeof gravity === 'object') return centredOn(canvas, picture, gravity);
  return anchored(canvas, picture, isStrategy(gravity) ? await survey(recipe, pixels, gravity) : anchorOf(gravity));
}

/** Finds the most interesting window on a small copy, and gives its anchor. */
async function survey({ layout, instructions }: Recipe, pixels: Pixels, strategy: string): Promise<Point> {
  const factor = Math.min(1, factorToFit(layout.picture, surveyBox));
  const [picture, window] = [scaled(layout.picture, factor), scaled(layout.canvas, factor)];
  const { rotate = 0 } = instructions;
  const small = await pixels((image) => toBitmap(resize(image, turned(picture, rotate)).toColourspace('srgb')));
  const { info } = await openBitmap(small)
    .rotate(rotate)
    .resize({ ...window, fit: 'cover', position: strategy })
    .raw()
    .toBuffer({ resolveWithObject: true });
  const share = (offset: number | undefined, room: number) => (room > 0 ? Math.abs(offset ?? 0) / room : 0.5);
  return {
    x: share(info.cropOffsetLeft, picture.width - window.width),
    y: share(info.cropOffsetTop, picture.height - window.height),
  };
}

async function layersOf(recipe: Recipe, studio: Studio): Promise<OverlayOptions[]> {
  const { instructions, layout, backdrop } = recipe;
  const layers: OverlayOptions[] = [];
  if (instructions.watermark) {
    const { bitmap, left, top } = await drawMark(instructions.watermark, layout.canvas, studio.marks);
    const { data, ...raw } = await inWorkingSpace(bitmap, recipe, studio);
    layers.push({ input: data, raw, left, top, ...unlimited });
  }
  if (instructions.mask) layers.push({ input: ellipse(layout.canvas), blend: 'dest-in', ...unlimited });
  if (backdrop) {
    const background = await colourInWorkingSpace(backdrop, recipe, studio);
    const create = { ...layout.canvas, channels: 4, background } as const;
    layers.push({ input: { create, ...unlimited }, blend: 'dest-over' });
  }
  return layers;
}

function ellipse({ width, height }: Size): Buffer {
  const shape = '<ellipse cx="50%" cy="50%" rx="50%" ry="50%"/>';
  return Buffer.from(`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}">${shape}</svg>`);
}

/** Marks and colours are given in sRGB, and must look the same on a picture of a wider space. */
async function inWorkingSpace(bitmap: Bitmap, { view }: Recipe, { picture, directory }: Studio): Promise<Bitmap> {
  if (view.space === 'p3') return toBitmap(openBitmap(bitmap).withIccProfile('p3'));
  if (view.space !== 'source' || !picture.profile) return bitmap;
  const path = join(directory, `${randomUUID()}.icc`);
  await writeFile(path, picture.profile);
  return toBitmap(openBitmap(bitmap).withIccProfile(path));
}

async function colourInWorkingSpace(colour: Colour, recipe: Recipe, studio: Studio): Promise<Colour> {
  const swatch: Bitmap = { data: Buffer.from([colour.r, colour.g, colour.b]), width: 1, height: 1, channels: 3 };
  const [r = 0, g = 0, b = 0] = (await inWorkingSpace(swatch, recipe, studio)).data;
  return { r, g, b, alpha: colour.alpha };
}
