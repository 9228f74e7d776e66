import { z } from 'zod';
import { HttpError } from '../../../shared/http/errors.js';
import { builtInWorkerOf, formatOf, instructionsSchema } from '../../../shared/protocol/instructions.js';
import type { RenditionRequest } from '../../../shared/protocol/request.js';
import { bounded, plainText } from '../../../shared/protocol/values.js';
import type { Steps } from '../../../shared/steps.js';
import { normalize } from '../../../shared/text/normalize.js';
import { definitionsOf } from '../store/definitions.js';
import type { Reader } from '../store/repository.js';
import { nameProblem } from '../tree/paths.js';
import type { Formats } from '../types.js';
import {
  areTooLarge,
  compilePatterns,
  firstUnmatched,
  maxPatternSize,
  type Patterns,
  textsOf,
} from './type-patterns.js';

const patternsSchema = z
  .union(
    [z.string().max(1000), bounded(z.array(z.string().max(200)).max(50), 50)],
    'expected a pattern, or a list of them',
  )
  .nullish();

const renditionFields = z.looseObject({
  name: z.string().overwrite(normalize).describe('The name under which the asset gets it'),
  title: plainText(255).nullish(),
  includeMimeTypes: patternsSchema.describe(
    'Types, extensions or regular expressions. With none, every type is included',
  ),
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

const patternFields = ['includeMimeTypes', 'excludeMimeTypes'] as const;

const patternTextsOf = (renditions: ProfileRendition[]): string[] =>
  renditions.flatMap((rendition) => patternFields.flatMap((field) => textsOf(rendition[field])));

const tooLarge = `the MIME type patterns are larger than the limit of ${maxPatternSize} characters, with repetitions written out`;

function checkPatterns(renditions: ProfileRendition[], context: z.RefinementCtx): void {
  if (areTooLarge(patternTextsOf(renditions))) {
    context.addIssue(tooLarge);
    return;
  }
  for (const [index, rendition] of renditions.entries()) {
    for (const field of patternFields) {
      const problems = textsOf(rendition[field]).flatMap((text) => compilePatterns(text).problems);
      for (const message of problems.slice(0, 10)) context.addIssue({ code: 'custom', path: [index, field], message });
    }
  }
}

export const profileSchema = z.object({
  title: plainText(255).nullish(),
  renditions: bounded(z.array(renditionSchema).max(100), 100)
    .refine((all) => new Set(all.map(({ name }) => name)).size === all.length, 'two renditions have the same name')
    .superRefine(checkPatterns),
});

export type Profile = z.output<typeof profileSchema>;

export const profiles = definitionsOf<Profile>('profile', 'processing', 'folder');

/** Refuses a profile that brings new patterns, if the organisation's would then be past their limit together. */
export async function checkAllPatterns(reader: Reader, name: string, profile: Profile): Promise<void> {
  const stored = await profiles.list(reader);
  const textsIn = (some: typeof stored) => some.flatMap(({ body }) => patternTextsOf(body.renditions));
  const known = new Set(textsIn(stored));
  const own = patternTextsOf(profile.renditions);
  if (own.every((text) => known.has(text))) return;
  if (areTooLarge([...own, ...textsIn(stored.filter((it) => it.name !== name))])) {
    throw new HttpError(400, `renditions: with those of the organisation's other profiles, ${tooLarge}`);
  }
}

/** These are warnings and not errors, because a client may state a type of its own for an asset. */
export function* patternWarnings({ renditions }: Profile, formats: Formats): Steps<string[]> {
  const unmatched = new Map<string, string | undefined>();
  for (const text of new Set(patternTextsOf(renditions))) unmatched.set(text, yield* firstUnmatched(text, formats));
  return renditions.flatMap((rendition, index) =>
    patternFields.flatMap((field) => {
      const patterns = textsOf(rendition[field]).flatMap((text) => unmatched.get(text) ?? []);
      return patterns.length
        ? `renditions[${index}].${field}: no known type matches ${patterns.join(', ')}. Write one as image/jpeg or image/*`
        : [];
    }),
  );
}

export function appliesTo({ includeMimeTypes, excludeMimeTypes }: ProfileRendition, mimeType: string): boolean {
  const resultsOf = (patterns: Patterns) =>
    textsOf(patterns).flatMap((text) => compilePatterns(text).matches?.(mimeType) ?? []);
  const included = resultsOf(includeMimeTypes);
  return (!included.length || included.includes(true)) && !resultsOf(excludeMimeTypes).includes(true);
}
