import { readInstructions } from '../../shared/protocol/instructions.js';
import { builtInWorkerOf, type Instructions } from '../../shared/protocol/instructions.js';
import type { RenditionRequest } from '../../shared/protocol/request.js';
import type { Rendition } from '../sdk/index.js';

/** One of the job's picture renditions. It has no `rendition` when an earlier run delivered it. */
export interface Wish {
  instructions: Instructions;
  rendition?: Rendition;
}

const isOurs = (request: RenditionRequest): boolean =>
  request.worker ? request.worker === 'image' : builtInWorkerOf(request) === 'image';

/**
 * All of the job's picture renditions, and not only this run's: each is derived from the others, so leaving one out
 * after a crash would change the bytes of the rest. Fails those whose instructions are malformed.
 */
export function wishesOf(renditions: Rendition[], requested: RenditionRequest[]): Wish[] {
  const pending = new Set(renditions.map(({ requestIndex }) => requestIndex));
  const delivered = requested.filter((request, index) => !pending.has(index) && isOurs(request));
  const all = [
    ...renditions.map((rendition) => ({ request: rendition.instructions, rendition })),
    ...delivered.map((request) => ({ request, rendition: undefined })),
  ];
  return all.flatMap(({ request, rendition }) => {
    try {
      return [{ instructions: readInstructions(request), rendition }];
    } catch (error) {
      rendition?.fail(error);
      return [];
    }
  });
}

/** Groups wishes by the page or frame that they show, leaving out the groups that are wholly delivered. */
export function byPicture(wishes: Wish[]): Wish[][] {
  const groups = new Map<string, Wish[]>();
  for (const wish of wishes) {
    const { page, time, pdfbgcolor } = wish.instructions;
    const key = [page, time, pdfbgcolor !== undefined].join();
    groups.set(key, [...(groups.get(key) ?? []), wish]);
  }
  return [...groups.values()].filter((group) => group.some(({ rendition }) => rendition));
}
