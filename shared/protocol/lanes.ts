import { lookup } from 'mime-types';
import { builtInWorkerOf } from './instructions.js';
import { type ProcessRequest, sourceNameOf, sourceOf } from './request.js';

/** Each lane has its own slots, so that slow work and custom workers cannot hold back thumbnails. */
export const lanes = ['fast', 'slow', 'custom'] as const;
export type Lane = (typeof lanes)[number];

/**
 * Guesses a job's lane from the name and type that its request states. If the source's bytes prove to be of a slow
 * format, the image worker says so and the scheduler moves the job.
 */
export function laneOf(request: ProcessRequest, isSlowToRender: (mime: string) => boolean): Lane {
  const source = sourceOf(request);
  const type = source?.mimetype ?? source?.mimeType ?? (lookup(sourceNameOf(request) ?? '') || '');
  const workers = request.renditions.map((rendition) => rendition.worker || builtInWorkerOf(rendition));
  if (workers.some((name) => name === 'video' || name === 'archive' || (name === 'image' && isSlowToRender(type))))
    return 'slow';
  return request.renditions.some(({ worker }) => worker) ? 'custom' : 'fast';
}
