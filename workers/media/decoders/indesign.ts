import type { Picture } from '../imaging/picture.js';
import { openJpeg } from './jpeg.js';
import { readPreviews } from '../xmp/exiftool.js';
import type { Job } from '../../image/job.js';
import { NoPreviewError } from './no-preview.js';

/** Only InDesign can lay out its documents, but it saves a small preview of the first pages. */
export async function openInDesign(job: Job, page = 1): Promise<Picture> {
  const { images } = await readPreviews(job.exiftool, job.path, job.signal);
  const preview = images[page - 1];
  if (!preview) {
    throw new NoPreviewError(
      `The InDesign file has no preview of page ${page}: save it with "Always Save Preview Images with Documents"`,
    );
  }
  return { ...(await openJpeg(preview, job)), pages: images.length };
}
