import { z } from 'zod';
import { HttpError } from '../../../shared/http/errors.js';
import { runToEnd, type Steps } from '../../../shared/steps.js';
import { compare } from './compare.js';
import { parseComparison, readComparison, type Reading } from './comparison.js';
import { type Variables, valueOf } from './fields.js';

/** Comparisons such as `payload.size > 1000`, combined by `all`, `any` and `not`. They are never evaluated as code. */
export type Condition = string | { all?: Condition[]; any?: Condition[]; not?: Condition };

const comparisonSchema = z
  .string()
  .max(1000)
  .superRefine((text, context) => {
    const parsed = parseComparison(text);
    if (typeof parsed === 'string') context.addIssue(parsed);
  });

const anyCondition: z.ZodType<Condition> = z.lazy(() =>
  z.union(
    [
      comparisonSchema,
      z
        .strictObject({
          all: z.array(anyCondition).min(1).optional(),
          any: z.array(anyCondition).min(1).optional(),
          not: anyCondition.optional(),
        })
        .refine((parts) => Object.keys(parts).length === 1, 'expected exactly one of all, any and not'),
    ],
    'expected a comparison as text, or one of all, any and not',
  ),
);

const maxParts = 500;

const sizeOf = (value: unknown): number =>
  typeof value === 'object' && value !== null
    ? Object.values(value).reduce<number>((sum, it) => sum + sizeOf(it), 1)
    : 1;

/** The size is checked first, because zod reports every invalid part again at each level of nesting. */
export const conditionSchema = z.preprocess((value, context) => {
  if (sizeOf(value) > maxParts) context.addIssue(`the condition has more than the limit of ${maxParts} parts`);
  return value;
}, anyCondition);

function readingOf(text: string): Reading {
  const parsed = parseComparison(text);
  if (typeof parsed === 'string') throw new Error(parsed);
  return readComparison(parsed);
}

/** A condition whose result would be a guess. */
export class UnclearConditionError extends HttpError {
  constructor(comparison: string, problem = "the field's value cannot be compared with it") {
    super(400, `The condition "${comparison}" has no clear result: ${problem}`);
  }
}

/** An unclear comparison counts only if the others leave the result open. */
function* outcomeOf(condition: Condition, variables: Variables): Steps<boolean | UnclearConditionError> {
  if (typeof condition === 'string') {
    const reading = readingOf(condition);
    yield;
    const verdict = yield* compare(valueOf(reading.field, variables), reading);
    return verdict ?? new UnclearConditionError(condition, reading.problem);
  }
  if (condition.not !== undefined) {
    const outcome = yield* outcomeOf(condition.not, variables);
    return typeof outcome === 'boolean' ? !outcome : outcome;
  }
  const isAny = condition.any !== undefined;
  let unclear;
  for (const part of condition.any ?? condition.all ?? []) {
    const outcome = yield* outcomeOf(part, variables);
    if (outcome === isAny) return isAny;
    if (typeof outcome !== 'boolean') unclear ??= outcome;
  }
  return unclear ?? !isAny;
}

/** Evaluates a condition in short steps. It may have 500 comparisons, each on a value of a megabyte. */
export function* evaluation(condition: Condition, variables: Variables): Steps<boolean> {
  const outcome = yield* outcomeOf(condition, variables);
  if (typeof outcome !== 'boolean') throw outcome;
  return outcome;
}

/** Evaluates without a pause. The service runs `evaluation` in time slices instead. */
export const evaluate = (condition: Condition, variables: Variables): boolean =>
  runToEnd(evaluation(condition, variables));

export function describeCondition(condition: Condition): string {
  if (typeof condition === 'string') return condition;
  if (condition.not !== undefined) return `not (${describeCondition(condition.not)})`;
  const parts = (condition.any ?? condition.all ?? []).map((part) =>
    typeof part === 'string' ? part : `(${describeCondition(part)})`,
  );
  return parts.join(condition.any ? ' or ' : ' and ');
}

/** A warning about the field of a document at `path`. */
export interface Finding {
  path: PropertyKey[];
  message: string;
}

/** Finds the comparisons that have no one meaning. */
export function* unclearParts(condition: Condition | undefined, path: PropertyKey[]): Steps<Finding[]> {
  if (condition === undefined) return [];
  if (typeof condition === 'string') {
    yield;
    const { problem } = readingOf(condition);
    return problem ? [{ path, message: `${condition}: ${problem}` }] : [];
  }
  const found = yield* unclearParts(condition.not, [...path, 'not']);
  const key = condition.any ? 'any' : 'all';
  for (const [index, part] of (condition[key] ?? []).entries()) {
    found.push(...(yield* unclearParts(part, [...path, key, index])));
  }
  return found;
}
