import { statSync } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { join, resolve, sep } from 'node:path';
import { GenericError } from '../protocol/errors.js';
import { describeFile, type Dimensions } from './file-facts.js';
import type { Rendition } from './rendition.js';
import type { RenditionFile } from './task.js';
import type { Params, WorkerOptions } from './types.js';

/** The upload comes later, and by then the worker may have reused a path that lies outside this task's folder. */
async function keptPath(rendition: Rendition, { directory }: Params): Promise<string> {
  const path = resolve(rendition.path);
  if (path.startsWith(directory + sep) && rendition.name.startsWith(`rendition${rendition.index}`)) return path;
  const kept = join(rendition.directory, `kept${rendition.index}-${rendition.name}`);
  await copyFile(path, kept);
  return kept;
}

/** Checks, post-processes and describes the file that a worker wrote. */
export async function fileOf(
  rendition: Rendition,
  facts: Dimensions | undefined,
  options: WorkerOptions,
  params: Params,
): Promise<RenditionFile | undefined> {
  const stats = statSync(rendition.path, { throwIfNoEntry: false });
  if (!stats?.isFile()) {
    if (options.disableRenditionUpload) return undefined;
    throw new GenericError(`The worker wrote no file for rendition ${rendition.id()}`);
  }
  // A document without text has an empty text rendition; the stated type shows that the worker means it.
  if (stats.size === 0 && !rendition.statedType && !options.disableRenditionUpload) {
    throw new GenericError(`The worker wrote an empty file for rendition ${rendition.id()}`);
  }
  const path = await keptPath(rendition, params);
  return describeFile(path, rendition.statedType, facts);
}
