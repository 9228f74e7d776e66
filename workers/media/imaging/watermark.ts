import sharp from 'sharp';
import type { Colour } from '../../../shared/protocol/colour.js';
import { failureOf, GenericError } from '../../../shared/protocol/errors.js';
import type { Instructions } from '../../../shared/protocol/instructions.js';
import type { BuiltInWarning } from '../../../shared/protocol/warnings.js';
import { glyphWarning, installedFonts } from '../fonts/index.js';
import { anchored, anchorOf, factorToFit, markSize, scaled, whole, type Size } from './geometry.js';
import type { Picture, Workspace } from './picture.js';
import { openBitmap, resize, toBitmap, type Bitmap } from './pixels.js';
import { openImageFile } from '../decoders/index.js';

type Watermark = NonNullable<Instructions['watermark']>;

/** The picture at a watermark's URL. */
export type OpenWatermark = (url: string) => Promise<Picture>;

/** Opens each watermark once, however many renditions name it. `fileOf` returns the path of the file for a URL. */
export function watermarkOpener(fileOf: (url: string) => Promise<string>, workspace: Workspace): OpenWatermark {
  const opened = new Map<string, Promise<Picture>>();
  return (url) => {
    const mark = opened.get(url) ?? fileOf(url).then((path) => openImageFile(path, workspace).catch(blameWatermark));
    opened.set(url, mark);
    return mark;
  };
}

/** A decoder reports a fault of the source, but here the watermark is at fault. */
function blameWatermark(error: unknown): never {
  throw new GenericError(`watermark.image: ${failureOf(error).errorMessage}`);
}

/** The watermark as sRGB with alpha, and its place on the canvas. */
export async function drawWatermark(watermark: Watermark, canvas: Size, open: OpenWatermark) {
  const { image, text = '', gravity = 'center', opacity = image ? 1 : 0.6 } = watermark;
  const mark = image ? await open(image) : undefined;
  const bitmap = mark ? await drawImage(mark, watermark, canvas) : await drawText(text, watermark, canvas);
  const warnings = (mark ? mark.warnings : await textWarnings(text))?.map(({ code, message }) => ({
    code,
    message: `watermark.${mark ? 'image' : 'text'}: ${message}`,
  }));
  for (let alpha = 3; alpha < bitmap.data.length; alpha += 4) {
    bitmap.data[alpha] = Math.round((bitmap.data[alpha] ?? 0) * opacity);
  }
  // An image brings its own margin; text is kept off the edges.
  const spare = Math.min(canvas.width - bitmap.width, canvas.height - bitmap.height);
  const margin = image ? 0 : Math.floor(Math.min(spare / 2, canvas.width / 50, canvas.height / 50));
  const room = { width: canvas.width - 2 * margin, height: canvas.height - 2 * margin };
  const { left, top } = anchored(bitmap, room, anchorOf(gravity));
  return { bitmap, left: left + margin, top: top + margin, warnings };
}

function drawImage(mark: Picture, { scale, relativeTo = 'mark' }: Watermark, canvas: Size): Promise<Bitmap> {
  const size = markSize(mark.size, canvas, scale || 1, relativeTo);
  const view = { region: whole(mark.size), size, space: 'srgb', animated: false } as const;
  return mark.read(view, (image) => toBitmap(image.ensureAlpha())).catch(blameWatermark);
}

/** Pango reads its input as markup, and stops at a control character. */
const asMarkup = (text: string): string =>
  text
    .replace(/\r\n?/g, '\n')
    .replace(/[^\P{Cc}\n]/gu, ' ')
    .replace(/[&<>]/g, (it) => `&#${it.charCodeAt(0)};`);

const renderText = (text: string, dpi: number) =>
  sharp({ text: { text: asMarkup(text), font: 'sans-serif bold 12', align: 'centre', dpi }, limitInputPixels: false });

const trialDpi = 144;
/** Cairo draws nothing wider than 32,767 pixels. */
const maxTextSize = { width: 16_000, height: 4_000 };

async function drawText(text: string, { scale, color }: Watermark, canvas: Size): Promise<Bitmap> {
  await checkFonts();
  const trial = await renderText(text, trialDpi).metadata();
  const size = markSize(trial, canvas, scale || 0.5, 'output');
  const factor = Math.min(Math.max(1, size.width / trial.width), factorToFit(trial, maxTextSize));
  const letters = renderText(text, Math.max(1, Math.round(trialDpi * factor)));
  if (color) return tinted(await toBitmap(resize(letters, size).extractChannel(0)), color);

  // White letters get a dark halo, so that they show on any picture.
  const margin = Math.floor(Math.min(size.width, size.height) / 12);
  const inner = scaled(size, factorToFit(size, { width: size.width - 2 * margin, height: size.height - 2 * margin }));
  const padding = { top: margin, bottom: margin, left: margin, right: margin, background: 'black' };
  const shape = await toBitmap(resize(letters, inner).extend(padding).extractChannel(0));
  const halo = await toBitmap(
    openBitmap(shape)
      .blur(Math.max(0.5, margin / 2))
      .linear(2)
      .extractChannel(0),
  );
  const { data, ...raw } = tinted(shape, { r: 255, g: 255, b: 255, alpha: 1 });
  return toBitmap(openBitmap(tinted(halo, { r: 0, g: 0, b: 0, alpha: 0.7 })).composite([{ input: data, raw }]));
}

/** Pango draws a box of hexadecimal digits for a character that no font has. */
async function textWarnings(text: string): Promise<BuiltInWarning[]> {
  // `checkFonts` has found a font for ASCII, which spares most jobs the list of fonts.
  if (!/[^\s!-~]/.test(text)) return [];
  const missing = (await installedFonts()).missingCharacters(text);
  return missing.length ? [glyphWarning(missing)] : [];
}

/** With no font, every letter comes out as the same empty box. */
async function checkFonts(): Promise<void> {
  const widthOf = async (text: string) => (await renderText(text, trialDpi).metadata()).width;
  if ((await widthOf('iii')) < 0.7 * (await widthOf('WWW'))) return;
  throw new GenericError('watermark.text: it needs a font, and none is installed (apt install fonts-dejavu-core)');
}

function tinted({ data: coverage, width, height }: Bitmap, { r, g, b, alpha }: Colour): Bitmap {
  const data = Buffer.alloc(width * height * 4, Buffer.from([r, g, b, 0]));
  coverage.forEach((covered, index) => (data[index * 4 + 3] = Math.round(covered * alpha)));
  return { data, width, height, channels: 4 };
}
