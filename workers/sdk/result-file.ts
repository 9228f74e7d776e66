import { lstatSync, statSync } from 'node:fs';
import { constants, copyFile, readFile } from 'node:fs/promises';
import { basename, join, resolve, sep } from 'node:path';
import { GenericError } from '../../shared/protocol/errors.js';
import type { Activation } from './activate.js';
import { watermarkFile } from './downloads.js';
import { describeFile, type Dimensions } from './file-facts.js';
import type { Rendition } from './rendition.js';
import { inputDirectory } from './source.js';
import type { RenditionFile } from '../../shared/protocol/task.js';
import type { Params, WorkerOptions } from './types.js';

export interface Delivery {
  activation: Activation;
  options: WorkerOptions;
  params: Params;
}

/**
 * The upload comes later, and by then the worker may have reused a path that lies outside this task's folder. A symbolic
 * link is copied too, since the runner takes none from a sandbox.
 */
async function keptPath(rendition: Rendition, { directory }: Params): Promise<string> {
  const path = resolve(rendition.path);
  const isOwn = path.startsWith(directory + sep) && rendition.name.startsWith(`rendition${rendition.index}`);
  if (isOwn && lstatSync(path).isFile()) return path;
  const kept = join(rendition.directory, `kept${rendition.index}-${rendition.name}`);
  await copyFile(path, kept, constants.COPYFILE_FICLONE);
  return kept;
}

/** In a test case, a watermark's image may be a file of the case's folder. */
async function watermarkOf({ instructions: { watermark } }: Rendition, { activation }: Delivery): Promise<unknown> {
  const { image } = Object(watermark) as { image?: unknown };
  if (!activation.testMode || typeof image !== 'string' || URL.canParse(image)) return watermark;
  const bytes = await readFile(join(inputDirectory(activation.task), basename(image)), 'base64');
  return { ...(watermark as object), image: `data:;base64,${bytes}` };
}

async function postProcessed(path: string, rendition: Rendition, delivery: Delivery) {
  const { limits, signal } = delivery.params;
  const { postProcess } = await import('../media/imaging/post-process.js');
  return postProcess({
    path,
    instructions: {
      ...rendition.instructions,
      fmt: rendition.originalInstructions.fmt,
      watermark: await watermarkOf(rendition, delivery),
    },
    skippedProcessing: typeof rendition.postProcess === 'object' && rendition.postProcess.skippedProcessing,
    watermarkFile: (url) => watermarkFile(url, delivery.params),
    warn: rendition.warn,
    directory: rendition.directory,
    limits,
    signal,
  });
}

/** Checks, post-processes and describes the file that a worker wrote. */
export async function fileOf(
  rendition: Rendition,
  facts: Dimensions | undefined,
  delivery: Delivery,
): Promise<RenditionFile | undefined> {
  const { options, params } = delivery;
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
  const processed = rendition.postProcess ? await postProcessed(path, rendition, delivery) : undefined;
  return processed ?? describeFile(path, rendition.statedType, facts);
}
