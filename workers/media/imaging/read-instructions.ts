import { GenericError } from '../../../shared/protocol/errors.js';
import { instructionsSchema, type Instructions } from '../../../shared/protocol/instructions.js';
import type { RenditionRequest } from '../../../shared/protocol/request.js';
import { describeIssues } from '../../../shared/protocol/values.js';

/** A rendition's instructions, or an error that names each one that is malformed. */
export function readInstructions(rendition: RenditionRequest): Instructions {
  const parsed = instructionsSchema.safeParse(rendition);
  if (!parsed.success) throw new GenericError(describeIssues(parsed.error));
  return parsed.data;
}
