import { HttpError, parseOrRefuse } from '../../shared/http/errors.js';
import { builtInWorkerOf, formatOf, instructionsSchema } from '../../shared/protocol/instructions.js';
import type { Limits } from '../../shared/protocol/limits.js';
import {
  type ProcessRequest,
  processRequestSchema,
  type RenditionRequest,
  targetOf,
} from '../../shared/protocol/request.js';

const refuse = (message: string) => new HttpError(400, message);

/** Returns the request as it was sent, which is what events repeat; or refuses it, naming the field. */
export function checkRequest(body: unknown, limits: Limits): ProcessRequest {
  if (typeof body !== 'object' || body === null || Array.isArray(body)) {
    throw refuse('The request body must be a JSON object with source and renditions');
  }
  // Counted first, so that a huge list is refused before it is read.
  if ('renditions' in body && Array.isArray(body.renditions) && body.renditions.length > limits.renditionsPerJob) {
    throw refuse(`renditions: ${body.renditions.length} are more than the limit of ${limits.renditionsPerJob} a job`);
  }
  parseOrRefuse(processRequestSchema, body);
  const request = body as ProcessRequest;
  for (const [index, rendition] of request.renditions.entries()) {
    // A custom worker gives its own meaning to its instructions, and may need no source or target.
    if (!rendition.worker) checkBuiltIn(request, rendition, index, limits);
  }
  return request;
}

function checkBuiltIn(request: ProcessRequest, rendition: RenditionRequest, index: number, limits: Limits): void {
  const field = `renditions[${index}]`;
  const worker = builtInWorkerOf(rendition);
  if (!worker && !formatOf(rendition)) throw refuse(`${field}.fmt: required, unless the rendition names a worker`);
  if (!targetOf(rendition) && !Number(rendition.embedBinaryLimit))
    throw refuse(`${field}.target: required, unless embedBinaryLimit is set`);
  if (worker !== 'archive' && !request.source) throw refuse(`source: required for ${field}`);
  if (Array.isArray(rendition.files) && rendition.files.length > limits.zipEntries) {
    throw refuse(
      `${field}.files: ${rendition.files.length} are more than the limit of ${limits.zipEntries} zip entries`,
    );
  }
  parseOrRefuse(instructionsSchema, rendition, ['renditions', index]);
}
