// librsvg trusts an embedded image's stated type, reads few formats, and ignores profiles and orientation.
import { randomUUID } from 'node:crypto';
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ClientError } from '../../../shared/protocol/errors.js';
import type { Warn } from '../../../shared/protocol/warnings.js';
import { area, factorToFit, scaled, whole, type Size } from '../imaging/geometry.js';
import type { Picture } from '../imaging/picture.js';
import type { Spend } from './budget.js';

/** Opens a file with the decoder of its format. An SVG also gives the `markup` that librsvg is to draw. */
export type OpenImage = (path: string) => Promise<Picture & { mime: string; markup?: Buffer }>;

export interface EmbeddedImage extends Size {
  /** A `data:` URL that librsvg draws rightly. */
  href: string;
}

export type EmbedImage = (href: string | undefined) => Promise<EmbeddedImage | undefined>;

/** Undefined for any other URL. */
export function bytesOfDataUrl(url: string): Buffer | undefined {
  const comma = url.indexOf(',');
  if (!/^\s*data:/i.test(url) || comma < 0) return undefined;
  const data = Buffer.from(url.slice(comma + 1))
    .toString('latin1')
    .replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return Buffer.from(data, /;\s*base64\s*$/i.test(url.slice(0, comma)) ? 'base64' : 'latin1');
}

const dataUrl = (mime: string, bytes: Buffer) => `data:${mime};base64,${bytes.toString('base64')}`;

function isDrawnAsStored(
  { mime, model, profile, orientation = 1 }: Awaited<ReturnType<OpenImage>>,
  bytes: Buffer,
): boolean {
  if (model === 'cmyk' || profile || orientation !== 1) return false;
  if (mime !== 'image/png') return mime === 'image/jpeg';
  const header = bytes.subarray(0, bytes.indexOf('IDAT'));
  return !['gAMA', 'cHRM', 'cICP', 'iCCP'].some((chunk) => header.includes(chunk));
}

export function imageEmbedder(open: OpenImage, directory: string, spendPixels: Spend, warn: Warn): EmbedImage {
  async function convert(bytes: Buffer, path: string): Promise<EmbeddedImage> {
    await writeFile(path, bytes);
    const picture = await open(path);
    const { size, markup } = picture;
    const read = (wanted: Size, format: 'png' | 'jpeg') =>
      picture.read({ region: whole(size), size: wanted, space: 'srgb', animated: false }, (image) =>
        image.toFormat(format, { compressionLevel: 1, ...(format === 'jpeg' && { quality: 95 }) }).toBuffer(),
      );
    let href = dataUrl(markup ? 'image/svg+xml' : picture.mime, markup ?? bytes);
    if (!markup) {
      spendPixels(area(size));
      const format = picture.mime === 'image/jpeg' ? 'jpeg' : 'png';
      // librsvg leaves out a damaged image without a word, so even one that it can read is decoded once here.
      if (isDrawnAsStored(picture, bytes)) await read(scaled(size, factorToFit(size, { width: 8, height: 8 })), 'png');
      else href = dataUrl(`image/${format}`, await read(size, format));
    }
    for (const { code, message } of picture.warnings ?? []) warn(code, message);
    if (picture.animation)
      warn('AnimationDropped', 'An image in the SVG is animated, and only its first frame is drawn');
    return { href, ...size };
  }

  async function embed(href: string): Promise<EmbeddedImage | undefined> {
    const bytes = bytesOfDataUrl(href);
    const path = join(directory, randomUUID());
    try {
      if (bytes) return await convert(bytes, path);
      // A link without a scheme may hold a signature or a password too.
      const shown = href.slice(0, 2000).replace(/[?#].*|(?<=\/\/)[^/]*@/gs, '');
      warn('ExternalResourceSkipped', `The SVG links to the image ${shown.slice(0, 200)}, which was not loaded`);
    } catch (error) {
      if (!(error instanceof ClientError)) throw error;
      warn('FeatureNotDrawn', `An image in the SVG was left out. ${error.message}`);
    } finally {
      if (bytes) await rm(path, { force: true });
    }
    return undefined;
  }

  const known = new Map<string, EmbeddedImage | undefined>();
  return async (href) => {
    if (href?.trim() && !known.has(href)) known.set(href, await embed(href));
    return known.get(href ?? '');
  };
}
