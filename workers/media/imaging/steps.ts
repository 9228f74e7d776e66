import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { OverlayOptions } from 'sharp';
import type { HonouredBy, ImageFormat } from '../../../shared/protocol/instruction-table.js';
import type { BuiltInWarning } from '../../../shared/protocol/warnings.js';
import { clipMask } from './clip-mask.js';
import { anchored, anchorOf, area, centredOn, factorToFit, scaled, turned, type Point, type Rect } from './geometry.js';
import { openBitmap, resize, toBitmap, type Bitmap, type Edit, type Pixels } from './pixels.js';
import type { RenderContext, RenderPlan } from './plan.js';
import { drawWatermark } from './watermark.js';

/** An operation on the resized picture, or a layer to composite with it. */
export interface StepResult {
  /** sharp runs its operations in a fixed order of its own, whatever the order of the calls, and layers come last. */
  edit?: Edit;
  layer?: OverlayOptions;
  warnings?: BuiltInWarning[];
}

/** One step between the resize and the encoder. pipeline.ts lists them. */
export interface RenderStep<Name extends HonouredBy<ImageFormat> = HonouredBy<ImageFormat>> {
  /** The rows of the instruction table that it applies. */
  instructions: Name[];
  applies(plan: RenderPlan): boolean;
  /** Runs once for each image, and only if `applies` is true. */
  prepare(plan: RenderPlan, context: RenderContext, resized: Pixels): StepResult | Promise<StepResult>;
}

const transparent = { r: 0, g: 0, b: 0, alpha: 0 };
const unlimited = { limitInputPixels: false };

export const rotate: RenderStep<'rotate'> = {
  instructions: ['rotate'],
  applies: ({ instructions }) => Boolean(instructions.rotate),
  prepare: ({ instructions }) => ({ edit: (image) => image.rotate(instructions.rotate) }),
};

/** `fit: cover` */
export const cropToBox: RenderStep<'fit' | 'gravity'> = {
  instructions: ['fit', 'gravity'],
  applies: ({ layout }) => area(layout.canvas) < area(layout.picture),
  async prepare(plan, _context, resized) {
    const window = await windowToKeep(plan, resized);
    return { edit: (image) => image.extract(window) };
  },
};

/** `fit: contain` */
export const padToBox: RenderStep<'fit' | 'gravity'> = {
  instructions: ['fit', 'gravity'],
  applies: ({ layout }) => area(layout.canvas) > area(layout.picture),
  prepare(plan) {
    const { picture, canvas } = plan.layout;
    const { left, top } = placeInBox(plan);
    const [right, bottom] = [canvas.width - picture.width - left, canvas.height - picture.height - top];
    return { edit: (image) => image.extend({ left, top, right, bottom, background: transparent }) };
  },
};

/** It follows the steps that move the picture, and comes before the watermark, which it must not cut. */
export const clip: RenderStep<'clip'> = {
  instructions: ['clip'],
  applies: ({ instructions }) => instructions.clip === true,
  async prepare(plan, { picture }, resized) {
    const isCropped = cropToBox.applies(plan);
    const { left, top } = isCropped ? await windowToKeep(plan, resized) : placeInBox(plan);
    const input = clipMask(picture, plan, isCropped ? { x: -left, y: -top } : { x: left, y: top });
    return { layer: { input, blend: 'dest-in', ...unlimited } };
  },
};

export const watermark: RenderStep<'watermark'> = {
  instructions: ['watermark'],
  applies: ({ instructions }) => instructions.watermark !== undefined,
  async prepare(plan, context) {
    const { watermark = {} } = plan.instructions;
    const { bitmap, left, top, warnings } = await drawWatermark(watermark, plan.layout.canvas, context.openWatermark);
    const { data, ...raw } = await toWorkingSpace(bitmap, plan, context);
    const layer = { input: data, raw, left, top, ...unlimited };
    if (!watermark.image || !(await context.openWatermark(watermark.image)).animation) return { layer, warnings };
    const message = 'watermark.image: only its first frame is shown';
    return { layer, warnings: [...(warnings ?? []), { code: 'AnimationDropped', message }] };
  },
};

export const mask: RenderStep<'mask'> = {
  instructions: ['mask'],
  applies: ({ instructions }) => instructions.mask !== undefined,
  prepare({ layout }) {
    const { width, height } = layout.canvas;
    const ellipse = '<ellipse cx="50%" cy="50%" rx="50%" ry="50%"/>';
    const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}">${ellipse}</svg>`;
    return { layer: { input: Buffer.from(svg), blend: 'dest-in', ...unlimited } };
  },
};

/** It uses a layer, because sharp's own `flatten` would run before the padding and the mask. */
export const flatten: RenderStep<'background' | 'pdfbgcolor'> = {
  instructions: ['background', 'pdfbgcolor'],
  applies: ({ backdrop }) => backdrop !== undefined,
  async prepare(plan, context) {
    const { backdrop = transparent, layout } = plan;
    const data = Buffer.from([backdrop.r, backdrop.g, backdrop.b]);
    const [r = 0, g = 0, b = 0] = (await toWorkingSpace({ data, width: 1, height: 1, channels: 3 }, plan, context))
      .data;
    const create = { ...layout.canvas, channels: 4, background: { r, g, b, alpha: backdrop.alpha } } as const;
    return { layer: { input: { create, ...unlimited }, blend: 'dest-over' } };
  },
};

const isStrategy = (gravity: unknown) => gravity === 'attention' || gravity === 'entropy';

function placeInBox({ layout: { picture, canvas }, instructions: { gravity = 'center' } }: RenderPlan): Rect {
  const anchor = typeof gravity === 'object' ? gravity : anchorOf(isStrategy(gravity) ? 'center' : gravity);
  return anchored(picture, canvas, anchor);
}

async function windowToKeep(plan: RenderPlan, resized: Pixels): Promise<Rect> {
  const { picture, canvas } = plan.layout;
  const { gravity = 'center' } = plan.instructions;
  if (typeof gravity === 'object') return centredOn(canvas, picture, gravity);
  const anchor = isStrategy(gravity) ? await smartCropAnchor(plan, resized, gravity) : anchorOf(gravity);
  return anchored(canvas, picture, anchor);
}

const smartCropBox = { width: 512, height: 512 };

/** Lets libvips find the most interesting window on a small copy, and returns that window's anchor. */
async function smartCropAnchor(
  { layout, instructions }: RenderPlan,
  resized: Pixels,
  strategy: string,
): Promise<Point> {
  const factor = Math.min(1, factorToFit(layout.picture, smartCropBox));
  const [picture, window] = [scaled(layout.picture, factor), scaled(layout.canvas, factor)];
  const { rotate = 0 } = instructions;
  const small = await resized((image) => toBitmap(resize(image, turned(picture, rotate)).toColourspace('srgb')));
  const { info } = await openBitmap(small)
    .rotate(rotate)
    .resize({ ...window, fit: 'cover', position: strategy })
    .raw()
    .toBuffer({ resolveWithObject: true });
  const fraction = (offset: number | undefined, spare: number) => (spare > 0 ? Math.abs(offset ?? 0) / spare : 0.5);
  return {
    x: fraction(info.cropOffsetLeft, picture.width - window.width),
    y: fraction(info.cropOffsetTop, picture.height - window.height),
  };
}

/** Watermarks and colours are given in sRGB, and must look the same on a picture in a wider colour space. */
async function toWorkingSpace(bitmap: Bitmap, { view }: RenderPlan, context: RenderContext): Promise<Bitmap> {
  if (view.space === 'p3') return toBitmap(openBitmap(bitmap).withIccProfile('p3'));
  if (view.space !== 'source' || !context.picture.profile) return bitmap;
  const path = join(context.directory, `${randomUUID()}.icc`);
  await writeFile(path, context.picture.profile);
  return toBitmap(openBitmap(bitmap).withIccProfile(path));
}
