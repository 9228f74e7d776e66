import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { RenditionFormatUnsupportedError } from '../../../shared/protocol/errors.js';
import { formatOf, isImageFormat, type Instructions } from '../../../shared/protocol/instructions.js';
import type { RenditionRequest } from '../../../shared/protocol/request.js';
import { ExifTool } from '../xmp/exiftool.js';
import { formats } from './formats.js';
import { estimateQuality } from './jpeg-quality.js';
import type { Picture, Workspace } from './picture.js';
import type { Pixels } from './pixels.js';
import { produce, tuneLibvips } from './produce.js';
import { readInstructions } from '../../../shared/protocol/instructions.js';
import { recipeFor } from './recipe.js';
import { render, streams } from './render.js';
import { openImageFile } from '../decoders/index.js';
import { changesFile, keepsPixels } from './unchanged.js';
import { createMarks } from './watermark.js';

export interface PostProcessing extends Workspace {
  /** The file that the worker wrote. It is left as it is. */
  path: string;
  /** The rendition, with the `fmt` that was requested. */
  instructions: RenditionRequest;
  /** The worker did nothing itself, so a format that is not an image cannot be delivered. */
  skippedProcessing?: boolean;
  watermarkFile: (url: string) => Promise<string>;
}

export interface ProcessedFile {
  path: string;
  contentType: string;
  width: number;
  height: number;
}

/** Adobe's SDK encodes at this quality when its input is not a JPEG. */
const defaultJpegQuality = 92;

/** Applies a rendition's image instructions to a custom worker's file. Undefined means that it can go out as it is. */
export async function postProcess(job: PostProcessing): Promise<ProcessedFile | undefined> {
  const format = formatOf(job.instructions);
  if (!isImageFormat(format)) {
    if (!job.skippedProcessing) return undefined;
    throw new RenditionFormatUnsupportedError(
      `Post-processing makes images, and ${format ?? 'no format'} was asked for`,
    );
  }
  // These are the worker's own: they chose what it wrote.
  const { page, time, files, duplicate, ...instructions } = job.instructions;
  const asked = readInstructions(instructions);
  const picture = await openImageFile(job.path, job, "The worker's file");
  const ownQuality = picture.mime === 'image/jpeg' ? estimateQuality(await readFile(job.path)) : undefined;
  const contentType = formats[format].mime;
  if (picture.mime === contentType && isFinished(picture, asked, ownQuality)) return undefined;

  const quality = asked.quality ?? (format === 'jpg' ? (ownQuality ?? defaultJpegQuality) : undefined);
  const watermark = asked.watermark && { ...asked.watermark, relativeTo: asked.watermark.relativeTo ?? 'output' };
  const recipe = recipeFor(picture, format, { ...asked, quality, watermark }, job);
  const path = join(job.directory, `${randomUUID()}.${format}`);
  const marks = createMarks(job.watermarkFile, job);

  using exiftool = new ExifTool();
  const studio = { ...job, picture, sourcePath: job.path, marks, exiftool };
  const failures: unknown[] = [];
  const make = (pixels: Pixels) => render(recipe, pixels, path, studio);
  tuneLibvips(picture, 1, format === 'avif');
  await produce(
    picture,
    [{ view: recipe.view, streams: streams(recipe), job: { make, fail: (it) => failures.push(it) } }],
    job,
    1,
  );
  if (failures.length > 0) throw failures[0];
  return { path, contentType, ...recipe.layout.canvas };
}

/** Whether a file of the right format already is what was asked. */
function isFinished(picture: Picture, asked: Instructions, ownQuality: number | undefined): boolean {
  const quality = asked.quality === ownQuality ? undefined : asked.quality;
  return (
    !picture.isTurned && asked.xmp === undefined && !changesFile({ ...asked, quality }) && keepsPixels(picture, asked)
  );
}
