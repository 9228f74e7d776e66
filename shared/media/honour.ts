import { GenericError } from '../protocol/errors.js';
import { instructionsSchema, type Instructions } from '../protocol/instructions.js';
import type { RenditionRequest } from '../protocol/request.js';
import { describeIssues } from '../protocol/values.js';

const video = ['width', 'height', 'maxWidth', 'maxHeight', 'fit', 'enlarge', 'quality', 'keepMetadata'] as const;

/** What each output that is not a picture can be told. */
const honoured: Record<string, readonly (keyof Instructions)[]> = {
  text: ['page'],
  zip: ['files', 'duplicate'],
  mp4: [...video, 'xmp'],
  webm: video,
};

/** Values that ask for what happens anyway. */
const neutral: Record<string, unknown> = { interlace: false, rotate: 0, gravity: 'center', colorSpace: 'srgb' };

/** The instructions of a rendition that is no picture. One that its format cannot honour fails with its name. */
export function parseInstructions(rendition: RenditionRequest): Instructions {
  const parsed = instructionsSchema.safeParse(rendition);
  if (!parsed.success) throw new GenericError(describeIssues(parsed.error));
  const { fmt = '', ...instructions } = parsed.data;
  const known: readonly string[] = honoured[fmt] ?? [];
  const refused = Object.entries<unknown>(instructions)
    .filter(([name, value]) => value !== undefined && value !== neutral[name] && !known.includes(name))
    .map(([name]) => name);
  if (refused.length > 0) throw new GenericError(`${refused.join(', ')}: not available for fmt ${fmt}`);
  return parsed.data;
}
