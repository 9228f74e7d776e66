import { lookup } from 'mime-types';
import { isSlowToRender } from '../../workers/media/families.js';
import { builtInWorkerOf } from '../protocol/instructions.js';
import { type ProcessRequest, type RenditionRequest, sourceNameOf, sourceOf } from '../protocol/request.js';

/** Each lane has its own slots, so that slow work and custom workers cannot hold back thumbnails. */
export const lanes = ['fast', 'slow', 'custom'] as const;
export type Lane = (typeof lanes)[number];

/** Whether a built-in worker takes seconds or minutes over this rendition of a source of that type. */
export function isSlow(rendition: RenditionRequest, sourceType: string): boolean {
  const worker = rendition.worker || builtInWorkerOf(rendition);
  return worker === 'video' || worker === 'archive' || (worker === 'image' && isSlowToRender(sourceType));
}

/** A guess from what the request says. The runner corrects it once it has seen the bytes. */
export function laneOf(request: ProcessRequest): Lane {
  const source = sourceOf(request);
  const type = source?.mimetype ?? source?.mimeType ?? (lookup(sourceNameOf(request) ?? '') || '');
  if (request.renditions.some((rendition) => isSlow(rendition, type))) return 'slow';
  return request.renditions.some(({ worker }) => worker) ? 'custom' : 'fast';
}
