import { z } from 'zod';
import { runToEnd, type Steps } from '../../../shared/steps.js';
import { globMatchesSome } from '../../../shared/text/glob.js';
import { type Variables, fieldNameProblem, textOf, valueOf } from './fields.js';
import type { Json } from './values.js';

/** Comparisons such as `payload.size > 1000`, combined by `all`, `any` and `not`. They are never evaluated as code. */
export type Condition = string | { all?: Condition[]; any?: Condition[]; not?: Condition };

interface Comparison {
  field: string;
  operator: string;
  operand: string;
}

const comparisonForm = /^([^\s=!<>]+)(?:\s*(==|!=|<=|>=|<|>)|\s+(matches|contains|exists)(?=\s|$))(.*)$/s;

/** Returns the parts of a comparison, or an error message. */
function parseComparison(text: string): Comparison | string {
  const [, field, symbol, word, rest = ''] = comparisonForm.exec(text.trim()) ?? [];
  const operator = symbol ?? word;
  if (!field || !operator) {
    return 'expected a field, one of == != < <= > >= matches contains exists, and a value, as in payload.size > 1000';
  }
  const operand = rest.trim();
  const quoted = /^(?:"([^"]*)"|'([^']*)')$/.exec(operand);
  if (operator === 'exists' && operand) return 'exists takes no value';
  if (operator !== 'exists' && !operand) return `${operator} needs a value. Write "" for an empty one`;
  if (!quoted && /&&|\|\||[=<>]|\s(and|or)\s|^["']/i.test(operand)) {
    return 'a comparison has one value. Combine several with all or any, or put the value in quotes';
  }
  return fieldNameProblem(field) ?? { field, operator, operand: quoted?.[1] ?? quoted?.[2] ?? operand };
}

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

const isNumber = (text: string): boolean => /^-?\d+(\.\d+)?$/.test(text);
const isDate = (text: string): boolean => /^\d{4}-\d\d-\d\d(T.*)?$/.test(text) && !Number.isNaN(Date.parse(text));

/** Compares like a sort function. Returns NaN for a number against a word, which makes every comparison false. */
function order(value: string, operand: string): number {
  if (isNumber(operand)) return isNumber(value) ? Number(value) - Number(operand) : NaN;
  if (isDate(operand) && isDate(value)) return Date.parse(value) - Date.parse(operand);
  return Number(value > operand) - Number(value < operand);
}

/** `includes` may compare the whole operand at every position, so a long text is searched in pieces. */
const charactersPerStep = 16_384;

function* containsSome(texts: string[], operand: string): Steps<boolean> {
  for (const text of texts) {
    for (let start = 0; start <= text.length; start += charactersPerStep) {
      if (text.slice(start, start + charactersPerStep + operand.length).includes(operand)) return true;
      yield;
    }
  }
  return false;
}

function* compare(value: Json, operator: string, operand: string): Steps<boolean> {
  const items = (Array.isArray(value) ? value : [value]).filter((item) => item !== null).map(textOf);
  function* some(test: (difference: number) => boolean): Steps<boolean> {
    for (const item of items) {
      if (test(order(item, operand))) return true;
      yield;
    }
    return false;
  }
  switch (operator) {
    case 'exists':
      return items.length > 0;
    case 'matches':
      return yield* globMatchesSome(operand, items);
    case 'contains':
      return Array.isArray(value) ? items.includes(operand) : yield* containsSome(items, operand);
    case '==':
      return items.includes(operand) || (typeof value === 'number' && (yield* some((it) => it === 0)));
    case '!=':
      return !(yield* compare(value, '==', operand));
    case '<':
      return yield* some((it) => it < 0);
    case '<=':
      return yield* some((it) => it <= 0);
    case '>':
      return yield* some((it) => it > 0);
    default:
      return yield* some((it) => it >= 0);
  }
}

/** Evaluates a condition in short steps. It may have 500 comparisons, each on a value of a megabyte. */
export function* evaluation(condition: Condition, variables: Variables): Steps<boolean> {
  if (typeof condition === 'string') {
    const parsed = parseComparison(condition);
    if (typeof parsed === 'string') throw new Error(parsed);
    yield;
    return yield* compare(valueOf(parsed.field, variables), parsed.operator, parsed.operand);
  }
  if (condition.not !== undefined) return !(yield* evaluation(condition.not, variables));
  const isAny = condition.any !== undefined;
  for (const part of condition.any ?? condition.all ?? []) {
    if ((yield* evaluation(part, variables)) === isAny) return isAny;
  }
  return !isAny;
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
