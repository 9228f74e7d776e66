import { GenericError } from './errors.js';
import { instructionsSchema, type Instructions } from './instructions.js';
import type { RenditionRequest } from './request.js';
import { describeIssues } from './values.js';

/** A rendition's instructions, or an error that names each one that is malformed. */
export function readInstructions(rendition: RenditionRequest): Instructions {
  const parsed = instructionsSchema.safeParse(rendition);
  if (!parsed.success) throw new GenericError(describeIssues(parsed.error));
  return parsed.data;
}
