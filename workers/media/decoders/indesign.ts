import type { Picture, SourceFile } from '../imaging/picture.js';
import { openJpeg } from './jpeg.js';
import { readPreviews } from '../xmp/exiftool.js';
import { NoPreviewError } from './decode-errors.js';

/** Only InDesign can lay out its documents, but it saves a small preview of the first pages. */
export async function openInDesign(source: SourceFile, page = 1): Promise<Picture> {
  const { images } = await readPreviews(source.exiftool, source.path, source.signal);
  const preview = images[page - 1];
  if (!preview) {
    throw new NoPreviewError(
      `The InDesign file has no preview of page ${page}: save it with "Always Save Preview Images with Documents"`,
    );
  }
  return { ...(await openJpeg(preview, source)), pages: images.length };
}
