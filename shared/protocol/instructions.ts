import { z } from 'zod';
import * as value from './instruction-values.js';
import { optional, word } from './instruction-values.js';
import { bounded, flag, numeric } from './values.js';

/** Every instruction of the built-in workers as it is sent, aliases included. */
export const instructionFields = {
  fmt: optional(z.string(), 'jpg, png, gif, tiff, webp, avif, json, xmp, text, zip, mp4 or webm, in any case.'),
  type: optional(z.string(), 'A MIME type, read when `fmt` is absent.'),

  width: optional(value.pixels, 'The width of the box that the picture is fitted to.'),
  height: optional(value.pixels, 'The height of the box that the picture is fitted to.'),
  wid: optional(value.pixels, 'Alias of `width`.'),
  hei: optional(value.pixels, 'Alias of `height`.'),
  maxWidth: optional(value.pixels, 'Shrinks the result until it is no wider than this.'),
  maxHeight: optional(value.pixels, 'Shrinks the result until it is no taller than this.'),
  fit: optional(word(['inside', 'cover', 'contain']), 'Fit inside the box (default), crop to it, or pad to it.'),
  gravity: optional(value.gravity, 'What `cover` keeps, or where `contain` puts the picture. Default center.'),
  enlarge: optional(flag, 'Lets a raster grow past its own size. Default false.'),
  crop: optional(value.crop, 'The part of the upright source to use, in its pixels.'),
  rotate: optional(value.quarterTurns, 'Degrees clockwise, a multiple of 90.'),
  mask: optional(word(['ellipse']), 'Keeps the ellipse that fills the picture.'),
  background: optional(value.colour, 'The colour behind transparency and padding.'),
  pdfbgcolor: optional(
    value.colourOrGreyLevel,
    "The colour of a page's paper, or a grey level from 0 to 255. Also the default of `background`.",
  ),
  watermark: optional(value.watermark, 'An image or a text to draw over the picture.'),
  page: optional(numeric(z.int().min(1)), 'The page or frame to use, counted from 1.'),
  time: optional(value.seconds, 'The moment of a video to use, in seconds or as hh:mm:ss.'),

  quality: optional(value.percent, 'The quality of JPEG, WebP, AVIF and video, from 1 to 100.'),
  qlt: optional(value.percent, 'Alias of `quality`.'),
  jpegSize: optional(numeric(z.int().min(1)), 'The most bytes that a JPEG may take. Overrides `quality`.'),
  compressionLevel: optional(numeric(z.int().min(0).max(9)), 'The compression of a PNG, from 0 to 9.'),
  interlace: optional(flag, 'Makes a progressive JPEG, or an interlaced PNG or GIF. Default false.'),
  dpi: optional(value.density, 'The resolution to record. The pixels stay as they are.'),
  convertToDpi: optional(value.density, 'Resamples to this resolution, keeping the printed size.'),
  colorSpace: optional(
    word(['srgb', 'p3', 'keep'], { 'display-p3': 'p3' }),
    "sRGB (default), Display P3, or the source's.",
  ),
  keepMetadata: optional(
    word(['none', 'rights', 'all'], { true: 'all', false: 'none' }),
    "How much of the source's metadata to keep. Default rights: creator and copyright.",
  ),
  xmp: optional(value.base64, 'An XMP document, in base64, to write into the rendition.'),

  files: optional(bounded(z.array(value.zipEntry)), 'The entries of a zip.'),
  duplicate: optional(
    word(['error', 'ignore']),
    'What two zip entries with one path do: fail (default), or keep the first.',
  ),
};

/** Checks a rendition's instructions, and resolves their aliases. Fields that it does not know are left out. */
export const instructionsSchema = z.object(instructionFields).transform((sent) => {
  const { type, wid, hei, qlt, ...instructions } = sent;
  return {
    ...instructions,
    fmt: formatOf(sent),
    width: sent.width ?? wid,
    height: sent.height ?? hei,
    quality: sent.quality ?? qlt,
    background: sent.background ?? sent.pdfbgcolor,
  };
});

export type Instructions = Partial<z.output<typeof instructionsSchema>>;

const formatAliases = new Map([
  ['jpeg', 'jpg'],
  ['pjpeg', 'jpg'],
  ['tif', 'tiff'],
  ['txt', 'text'],
  ['text/plain', 'text'],
  ['application/rdf+xml', 'xmp'],
  ['application/xml', 'xmp'],
  ['text/xml', 'xmp'],
]);

/** The format that a rendition asks for, in its one spelling: `jpg`, `tiff`, `text`. It may be one that nobody makes. */
export function formatOf({ fmt, type }: { fmt?: unknown; type?: unknown }): string | undefined {
  const stated = [fmt, type].find((it): it is string => typeof it === 'string' && it.trim() !== '');
  if (stated === undefined) return undefined;
  const name = stated.toLowerCase().replace(/;.*/s, '').trim().replace(/^\./, '');
  const subtype = name.slice(name.indexOf('/') + 1);
  return formatAliases.get(name) ?? formatAliases.get(subtype) ?? subtype;
}

export const imageFormats = ['jpg', 'png', 'gif', 'tiff', 'webp', 'avif'] as const;

export type ImageFormat = (typeof imageFormats)[number];

export const isImageFormat = (fmt: string | undefined): fmt is ImageFormat => imageFormats.some((it) => it === fmt);

export type BuiltInWorker = 'image' | 'metadata' | 'text' | 'archive' | 'video';

const otherFormats = new Map<string | undefined, BuiltInWorker>([
  ['json', 'image'],
  ['xmp', 'metadata'],
  ['text', 'text'],
  ['zip', 'archive'],
  ['mp4', 'video'],
  ['webm', 'video'],
]);

/** The built-in worker that makes a format, given as `formatOf` spells it. */
export function builtInWorkerFor(fmt: string | undefined): BuiltInWorker | undefined {
  return isImageFormat(fmt) ? 'image' : otherFormats.get(fmt);
}

/**
 * The built-in worker for a rendition. Write-back copies the source, so the image worker also takes a rendition with
 * `xmp` whose format is absent or is one that nobody makes, such as PDF or PSD.
 */
export function builtInWorkerOf(rendition: {
  fmt?: unknown;
  type?: unknown;
  xmp?: unknown;
}): BuiltInWorker | undefined {
  return builtInWorkerFor(formatOf(rendition)) ?? (typeof rendition.xmp === 'string' ? 'image' : undefined);
}
