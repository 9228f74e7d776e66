import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { RenditionFormatUnsupportedError } from '../../../shared/protocol/errors.js';
import {
  alwaysChangesImage,
  formatOf,
  isImageFormat,
  readInstructions,
} from '../../../shared/protocol/instructions.js';
import type { Instructions } from '../../../shared/protocol/instructions.js';
import type { RenditionRequest } from '../../../shared/protocol/request.js';
import type { RenditionFile } from '../../../shared/protocol/task.js';
import type { Warn } from '../../../shared/protocol/warnings.js';
import { findPaths } from '../containers/clipping-path.js';
import { openImageFile } from '../decoders/index.js';
import { ExifTool } from '../xmp/exiftool.js';
import { estimateQuality } from './jpeg-quality.js';
import type { Picture, Workspace } from './picture.js';
import { renderImages } from './pipeline.js';
import { keepsPixels, outputFormats } from './plan.js';
import { watermarkOpener } from './watermark.js';

export interface PostProcessing extends Workspace {
  /** The file that the worker wrote. It is left as it is. */
  path: string;
  /** The rendition, with the `fmt` that was requested. */
  instructions: RenditionRequest;
  /** The worker did nothing itself, so a format that is not an image cannot be delivered. */
  skippedProcessing?: boolean;
  watermarkFile: (url: string) => Promise<string>;
  warn: Warn;
}

/** Adobe's SDK encodes at this quality when its input is not a JPEG. */
const defaultJpegQuality = 92;

/** Applies a rendition's image instructions to a custom worker's file. Undefined means that it can go out as it is. */
export async function postProcess(job: PostProcessing): Promise<RenditionFile | undefined> {
  const format = formatOf(job.instructions);
  if (!isImageFormat(format)) {
    if (!job.skippedProcessing) return undefined;
    throw new RenditionFormatUnsupportedError(
      `Post-processing makes images, and ${format ?? 'no format'} was asked for`,
    );
  }
  // The worker has already applied these, when it chose what to write.
  const { page, time, files, duplicate, clip, ...instructions } = job.instructions;
  const picture = await openImageFile(job.path, job, "The worker's file");
  // A worker that wrote a file without a clipping path has applied `clip` itself, or gives it a meaning of its own.
  const clips =
    clip !== undefined && (job.skippedProcessing === true || findPaths(picture.photoshopResources).clipping);
  const requested = readInstructions(clips ? { ...instructions, clip } : instructions);
  const ownQuality = picture.mime === 'image/jpeg' ? estimateQuality(await readFile(job.path)) : undefined;
  if (picture.mime === outputFormats[format].mime && isFinished(picture, requested, ownQuality)) return undefined;

  const quality = requested.quality ?? (format === 'jpg' ? (ownQuality ?? defaultJpegQuality) : undefined);
  const watermark = requested.watermark && {
    ...requested.watermark,
    relativeTo: requested.watermark.relativeTo ?? 'output',
  };
  const path = join(job.directory, `${randomUUID()}.${format}`);
  const openWatermark = watermarkOpener(job.watermarkFile, job);
  using exiftool = new ExifTool();
  const context = { ...job, picture, sourcePath: job.path, openWatermark, exiftool, threads: 1 };
  let file: RenditionFile | undefined;
  const errors: unknown[] = [];
  const output = {
    path,
    warn: job.warn,
    finish: (it: RenditionFile) => (file = it),
    fail: (error: unknown) => errors.push(error),
  };
  await renderImages([{ format, instructions: { ...requested, quality, watermark }, output }], context);
  if (errors.length > 0) throw errors[0];
  return file;
}

/** Whether a file of the right format already is what was requested. */
function isFinished(picture: Picture, requested: Instructions, ownQuality: number | undefined): boolean {
  const quality = requested.quality === ownQuality ? undefined : requested.quality;
  return (
    (picture.orientation ?? 1) === 1 &&
    requested.xmp === undefined &&
    !alwaysChangesImage({ ...requested, quality }) &&
    keepsPixels(picture, requested)
  );
}
