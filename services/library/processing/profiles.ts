import { RE2JS } from 're2js';
import { z } from 'zod';
import { builtInWorkerOf, formatOf, instructionsSchema } from '../../../shared/protocol/instructions.js';
import type { RenditionRequest } from '../../../shared/protocol/request.js';
import { bounded, plainText } from '../../../shared/protocol/values.js';
import { definitionsOf } from '../store/definitions.js';
import { nameProblem } from '../tree/paths.js';

type Patterns = string | string[] | null | undefined;

/** Splits at commas, except inside braces, as in `a{1,2}`. */
const listOf = (patterns: Patterns): string[] =>
  [patterns ?? []]
    .flat()
    .flatMap((list) => list.split(/,(?![^{]*\})/))
    .map((pattern) => pattern.trim())
    .filter(Boolean);

/**
 * RE2 takes linear time for any pattern. `image/*` and `image/svg+xml` also work, though not meant as regular
 * expressions.
 */
function matches(pattern: string, mimeType: string): boolean {
  if (pattern.toLowerCase() === mimeType) return true;
  return RE2JS.compile(pattern.replace(/(^|\/)\*/g, '$1.*'), RE2JS.CASE_INSENSITIVE).matches(mimeType);
}

const patternsSchema = z
  .union(
    [z.string().max(1000), bounded(z.array(z.string().max(200)).max(50), 50)],
    'expected a pattern, or a list of them',
  )
  .nullish()
  .superRefine((patterns, context) => {
    for (const pattern of listOf(patterns)) {
      try {
        matches(pattern, '');
      } catch (error) {
        context.addIssue(`${pattern} is not a regular expression: ${(error as Error).message}`);
      }
    }
  });

const renditionFields = z.looseObject({
  name: z.string().normalize().describe('The name under which the asset gets it'),
  title: plainText(255).nullish(),
  includeMimeTypes: patternsSchema.describe('Regular expressions. With none, every type is included'),
  excludeMimeTypes: patternsSchema,
  worker: z.string().nullish().describe("A hosted worker's name, or a URL"),
  parameters: z.record(z.string(), z.unknown()).nullish().describe('More instructions for the worker'),
});

export type ProfileRendition = z.output<typeof renditionFields>;

export type NamedRendition = RenditionRequest & { name: string };

/** The instructions that are sent to compute. Unless a format is stated, the name's extension gives it. */
export function instructionsOf(rendition: ProfileRendition): NamedRendition {
  const { title, includeMimeTypes, excludeMimeTypes, parameters, worker, ...fields } = rendition;
  const instructions: NamedRendition = { ...parameters, ...fields, ...(worker && { worker }) };
  const extension = /\.(\w+)$/.exec(rendition.name)?.[1];
  return worker || formatOf({ fmt: instructions.fmt, type: instructions.type }) || !extension
    ? instructions
    : { ...instructions, fmt: extension };
}

const renditionSchema = renditionFields.superRefine((rendition, context) => {
  const refuse = (field: string, message: string) => context.addIssue({ code: 'custom', path: [field], message });
  const problem = rendition.name === 'original' ? 'is reserved' : nameProblem(rendition.name);
  if (problem) refuse('name', problem);
  const instructions = instructionsOf(rendition);
  for (const field of ['target', 'embedBinaryLimit', 'userData']) {
    if (field in instructions) refuse(field, "is the library's to set");
  }
  if (instructions.worker) return;
  if (!builtInWorkerOf(instructions)) refuse('fmt', 'expected a format that a built-in worker makes, or else a worker');
  for (const { path, message } of instructionsSchema.safeParse(instructions).error?.issues ?? []) {
    context.addIssue({ code: 'custom', path, message });
  }
});

export const profileSchema = z.object({
  title: plainText(255).nullish(),
  renditions: bounded(z.array(renditionSchema).max(100), 100).refine(
    (all) => new Set(all.map(({ name }) => name)).size === all.length,
    'two renditions have the same name',
  ),
});

export type Profile = z.output<typeof profileSchema>;

export const profiles = definitionsOf<Profile>('profile', 'processing', 'folder');

export function appliesTo({ includeMimeTypes, excludeMimeTypes }: ProfileRendition, mimeType: string): boolean {
  const included = listOf(includeMimeTypes);
  const isMatch = (pattern: string): boolean => matches(pattern, mimeType);
  return (!included.length || included.some(isMatch)) && !listOf(excludeMimeTypes).some(isMatch);
}
