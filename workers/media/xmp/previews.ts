import type { ExifTool } from './exiftool.js';

export interface Previews {
  /** Embedded JPEGs. A camera's are in order of size, the largest first; a layout's are in order of page. */
  images: Buffer[];
  /** The file's EXIF orientation. A camera's previews are stored unturned, and some repeat this in their own EXIF. */
  orientation: number;
}

const cameraTags = ['JpgFromRaw', 'JpgFromRaw2', 'PreviewImage', 'OtherImage', 'ThumbnailImage'];

const isJpeg = (image: Buffer): boolean => image[0] === 0xff && image[1] === 0xd8;

/** The pictures that a camera RAW or InDesign file carries of itself. */
export async function readPreviews(exiftool: ExifTool, path: string, signal: AbortSignal): Promise<Previews> {
  const wanted = [...cameraTags, 'PageImage', 'Orientation'].map((tag) => `-${tag}`);
  const tags = await exiftool.readTags(path, wanted, signal);
  const pages = tags.blocks('PageImage').filter(isJpeg);
  const others = cameraTags.flatMap((tag) => tags.blocks(tag)).filter(isJpeg);
  const orientation = tags.number('IFD0:Orientation', 'Orientation') ?? 1;
  return {
    images: pages.length > 0 ? pages : others.sort((a, b) => b.length - a.length),
    orientation: orientation >= 1 && orientation <= 8 ? orientation : 1,
  };
}
