import { writeFileSync } from 'node:fs';
import type { Sharp } from 'sharp';
import { area } from './geometry.js';
import { stampJpeg } from '../containers/jpeg-stamp.js';
import { setPngDensity } from '../containers/png.js';
import type { Recipe } from './recipe.js';
import type { Rights } from '../xmp/rights.js';

export interface Encoding {
  quality: number | undefined;
  rights: Rights | undefined;
}

const defaultQuality = { jpg: 85, webp: 80, avif: 50 };
/** To choose its own Huffman tables, the JPEG encoder holds the whole picture in memory. */
const mostPixelsToOptimise = 50_000_000;
const mostPixelsInClassicTiff = 600_000_000;
const longestDelay = 65_535;

function prepared(image: Sharp, { grey }: Recipe, { rights }: Encoding): Sharp {
  if (grey) image.toColourspace('b-w');
  return rights ? image.withXmp(rights.xmp) : image;
}

export async function encodeJpeg(image: Sharp, recipe: Recipe, encoding: Encoding): Promise<Buffer> {
  const { quality = defaultQuality.jpg, rights } = encoding;
  const jpeg = await prepared(image, recipe, encoding)
    .jpeg({
      quality,
      progressive: recipe.instructions.interlace ?? false,
      chromaSubsampling: quality >= 90 ? '4:4:4' : '4:2:0',
      optimiseCoding: area(recipe.layout.canvas) <= mostPixelsToOptimise,
    })
    .toBuffer();
  return stampJpeg(jpeg, { density: recipe.layout.density, isCmyk: recipe.view.space === 'cmyk', ...rights });
}

/** Writes the finished picture. Of the source's metadata, only `rights` goes with it. */
export async function encode(image: Sharp, recipe: Recipe, encoding: Encoding, path: string): Promise<void> {
  const { format, instructions, layout, animation } = recipe;
  if (format === 'jpg') {
    writeFileSync(path, await encodeJpeg(image, recipe, encoding));
    return;
  }

  const { quality } = encoding;
  const progressive = instructions.interlace ?? false;
  const timing = animation && {
    delay: animation.delays.map((delay) => Math.min(delay, longestDelay)),
    loop: Math.min(animation.loop, longestDelay),
  };
  prepared(image, recipe, encoding);
  switch (format) {
    case 'png':
      image.png({ progressive, compressionLevel: instructions.compressionLevel ?? 6 });
      break;
    case 'gif':
      image.gif({ progressive, keepDuplicateFrames: true, reuse: false, ...timing });
      break;
    case 'webp':
      // An animation's frames are worked on in sRGB.
      if (animation && instructions.colorSpace === 'p3') image.withIccProfile('p3');
      image.webp({ quality: quality ?? defaultQuality.webp, ...timing });
      break;
    case 'avif':
      image.avif({ quality: quality ?? defaultQuality.avif });
      break;
    case 'tiff':
      image.tiff({
        compression: 'lzw',
        xres: layout.density.x / 25.4,
        yres: layout.density.y / 25.4,
        bigtiff: area(layout.canvas) > mostPixelsInClassicTiff,
      });
  }
  await image.toFile(path);
  if (format === 'png') setPngDensity(path, layout.density);
}
