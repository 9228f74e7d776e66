import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { GenericError } from '../../../shared/protocol/errors.js';
import { writeXmp } from '../xmp/exiftool.js';
import type { Recipe } from './recipe.js';
import type { Studio } from './render.js';

/** WebP and AVIF have no field for a resolution outside EXIF. */
const recordsDensityInExif = ({ format, instructions }: Recipe): boolean =>
  (format === 'webp' || format === 'avif') && Boolean(instructions.dpi ?? instructions.convertToDpi);

export const needsExifTool = (recipe: Recipe): boolean =>
  recipe.instructions.keepMetadata === 'all' || recipe.instructions.xmp !== undefined || recordsDensityInExif(recipe);

/** What describes the source's pixels and not the rendition's. A preview would show what was cropped or marked. */
const staleTags = [
  ...['Orientation', 'ImageWidth', 'ImageHeight', 'ExifImageWidth', 'ExifImageHeight', 'ColorSpace', 'InteropIndex'],
  ...['XResolution', 'YResolution', 'ResolutionUnit', 'PixelsPerUnitX', 'PixelsPerUnitY', 'PixelUnits', 'Rotation'],
  ...['ThumbnailImage', 'PreviewImage', 'PageImage', 'MakerNotes', 'IFD1:all', 'Photoshop:all', 'Trailer:all'],
  ...['ICC_Profile:all', 'ICCProfileName', 'ColorMode', 'Gamma', 'SRGBRendering', 'Adobe:all', 'JFIF:all'],
  ...['XMP-xmp:Thumbnails', 'XMP-xmp:PageInfo', 'XMP-GImage:all', 'XMP-GDepth:all', 'XMP-hdrgm:all', 'XMP-dc:Format'],
];

/** Adds what only ExifTool can write to an encoded rendition, without encoding it again. */
export async function addMetadata(path: string, recipe: Recipe, studio: Studio): Promise<void> {
  const { exiftool, sourcePath, signal } = studio;
  const { keepMetadata, xmp } = recipe.instructions;
  const { x, y } = recipe.layout.density;
  const density = [`-EXIF:XResolution=${x}`, `-EXIF:YResolution=${y}`, '-EXIF:ResolutionUnit#=2'];

  async function edit(instruction: string, args: string[]): Promise<void> {
    await exiftool.withSubject(path, async (subject) => {
      const edited = join(subject.folder, `edited.${subject.extension}`);
      const { stderr } = await exiftool.run(['-ignoreMinorErrors', ...args, '-out', edited, subject.path], signal);
      const error = /^Error: (.*?)( - .*)?$/m.exec(stderr)?.[1];
      if (error) throw new GenericError(`${instruction}: it cannot be written. ${error}`);
      await copyFile(edited, path);
    });
  }

  if (keepMetadata === 'all') {
    await exiftool.withSubject(sourcePath, (source) => {
      const copy = ['-tagsFromFile', source.path, '-all:all', ...staleTags.map((tag) => `--${tag}`)];
      return edit('keepMetadata', [...copy, ...density]);
    });
  } else if (recordsDensityInExif(recipe)) {
    await edit('dpi', density);
  }
  if (xmp !== undefined)
    await writeXmp(exiftool, { source: path, output: path, xmp: Buffer.from(xmp, 'base64') }, signal);
}
