import { z } from 'zod';
import { builtInWorkerOf, formatOf, instructionsSchema } from '../../../../shared/protocol/instructions.js';
import { type RenditionRequest, renditionSchema } from '../../../../shared/protocol/request.js';
import { describeIssues } from '../../../../shared/protocol/values.js';
import { quoteLongNumbers } from '../../../../shared/text/long-numbers.js';
import { cleanJson } from '../../../../shared/text/pasted.js';

export interface Problem {
  /** The index of the rendition, when the problem is in one. */
  index?: number;
  field?: string;
  message: string;
}

/** The renditions being edited. The JSON text is the state, and the form is derived from it. */
export interface Draft {
  /** Absent when the text is not a list of objects. */
  renditions?: RenditionRequest[];
  problems: Problem[];
}

export const exampleRenditions: RenditionRequest[] = [
  { fmt: 'jpg', width: 1280, height: 1280 },
  { fmt: 'webp', width: 320, height: 320, fit: 'cover' },
  { fmt: 'xmp' },
];

export const writeDraft = (renditions: RenditionRequest[]): string => JSON.stringify(renditions, null, 2);

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** The service's own checks, so that the page finds what `/process` would refuse. */
function problemsOf(rendition: RenditionRequest, index: number): Problem[] {
  const schemas = rendition.worker ? [renditionSchema] : [renditionSchema, instructionsSchema];
  const issues = schemas.map((schema) => schema.safeParse(rendition).error?.issues).find(Boolean) ?? [];
  if (!issues.length && !rendition.worker && !formatOf(rendition) && !builtInWorkerOf(rendition)) {
    return [{ index, field: 'fmt', message: 'fmt: required, unless the rendition names a worker' }];
  }
  return issues.map((issue) => ({
    index,
    field: String(issue.path[0]),
    message: describeIssues(new z.ZodError([issue])).replace('Invalid input: ', ''),
  }));
}

/** Takes one rendition, a list of them, or a whole `/process` body. */
export function readDraft(text: string, maxRenditions: number): Draft {
  let parsed: unknown;
  try {
    parsed = JSON.parse(quoteLongNumbers(cleanJson(text)));
  } catch (error) {
    return { problems: [{ message: `This is not valid JSON. ${(error as Error).message}` }] };
  }
  const renditions = isObject(parsed) ? [parsed.renditions ?? parsed].flat() : parsed;
  if (!Array.isArray(renditions) || !renditions.every(isObject)) {
    return { problems: [{ message: 'Expected a list of renditions, such as [{ "fmt": "png", "width": 200 }].' }] };
  }
  if (renditions.length > maxRenditions) {
    return { problems: [{ message: `${renditions.length} renditions are more than the limit of ${maxRenditions}.` }] };
  }
  const problems = renditions.length ? renditions.flatMap(problemsOf) : [{ message: 'Add at least one rendition.' }];
  return { renditions, problems };
}

const fixedNames = new Map([
  ['xmp', 'metadata.xml'],
  ['text', 'text.txt'],
]);

/** Gives a rendition a file name that says what it is, unless it has one. */
export function withName(rendition: RenditionRequest): RenditionRequest & { name: string } {
  const format = formatOf(rendition) ?? '';
  const box = [rendition.width, rendition.height].filter(Boolean).join('x') || 'rendition';
  return { ...rendition, name: rendition.name || (fixedNames.get(format) ?? (format ? `${box}.${format}` : box)) };
}
