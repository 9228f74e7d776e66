import type { z } from 'zod';
import { instructionFields } from './instructions.js';
import { type ProcessRequest, type RenditionRequest, renditionSchema } from './request.js';

const fields = new Map(
  Object.entries<z.ZodType>({ ...renditionSchema.shape, ...instructionFields })
    .filter(([name]) => !['worker', 'target', 'userData'].includes(name))
    .map(([name, schema]) => [name.toLowerCase(), { name, schema }]),
);

/**
 * Reads `Width` as `width`, since PowerShell and C# capitalise their fields. A value that the instruction cannot take
 * shows that the field is the client's own. A custom worker gets its instructions as they were sent.
 */
export function withUsualCase<Rendition extends RenditionRequest>(rendition: Rendition): Rendition {
  if (rendition.worker) return rendition;
  const added: Record<string, unknown> = {};
  const tried = new Set<string>();
  for (const key of Object.keys(rendition)) {
    const field = fields.get(key.toLowerCase());
    if (!field || field.name in rendition || tried.has(field.name)) continue;
    tried.add(field.name);
    if (field.schema.safeParse(rendition[key]).success) added[field.name] = rendition[key];
  }
  return tried.size ? { ...rendition, ...added } : rendition;
}

/** A request as the workers are to see it. Events repeat it as it was sent. */
export const requestWithUsualCase = (request: ProcessRequest): ProcessRequest => ({
  ...request,
  renditions: request.renditions.map(withUsualCase),
});
