import { HttpError, parseOrRefuse } from '../../shared/http/errors.js';
import { requestWithUsualCase } from '../../shared/protocol/instruction-case.js';
import { builtInWorkerOf, formatOf, instructionsSchema } from '../../shared/protocol/instructions.js';
import type { Limits } from '../../shared/protocol/limits.js';
import {
  type ProcessRequest,
  processRequestSchema,
  type RenditionRequest,
  targetOf,
} from '../../shared/protocol/request.js';
import { TimeSlice } from '../../shared/time-slice.js';

const badRequest = (message: string) => new HttpError(400, message);

/** Validates a `/process` body, or throws a 400 that names the field. */
export async function checkRequest(body: unknown, limits: Limits): Promise<ProcessRequest> {
  if (typeof body !== 'object' || body === null || Array.isArray(body)) {
    throw badRequest('The request body must be a JSON object with source and renditions');
  }
  // The length is checked first, so that a huge list is rejected before it is validated.
  if ('renditions' in body && Array.isArray(body.renditions) && body.renditions.length > limits.renditionsPerJob) {
    throw badRequest(
      `renditions: ${body.renditions.length} are more than the limit of ${limits.renditionsPerJob} a job`,
    );
  }
  const slice = new TimeSlice();
  parseOrRefuse(processRequestSchema, body);
  const request = requestWithUsualCase(body as ProcessRequest);
  for (const [index, rendition] of request.renditions.entries()) {
    await slice.pauseIfOver();
    // A custom worker gives its own meaning to its instructions, and may need no source or target.
    if (!rendition.worker) checkBuiltIn(request, rendition, index, limits);
  }
  return request;
}

function checkBuiltIn(request: ProcessRequest, rendition: RenditionRequest, index: number, limits: Limits): void {
  const field = `renditions[${index}]`;
  const worker = builtInWorkerOf(rendition);
  if (!worker && !formatOf(rendition)) throw badRequest(`${field}.fmt: required, unless the rendition names a worker`);
  if (!targetOf(rendition) && !Number(rendition.embedBinaryLimit))
    throw badRequest(`${field}.target: required, unless embedBinaryLimit is set`);
  if (worker !== 'archive' && !request.source) throw badRequest(`source: required for ${field}`);
  if (Array.isArray(rendition.files) && rendition.files.length > limits.zipEntries) {
    throw badRequest(
      `${field}.files: ${rendition.files.length} are more than the limit of ${limits.zipEntries} zip entries`,
    );
  }
  parseOrRefuse(instructionsSchema, rendition, ['renditions', index]);
}
