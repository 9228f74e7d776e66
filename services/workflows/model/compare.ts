import type { Steps } from '../../../shared/steps.js';
import { globMatchesSome } from '../../../shared/text/glob.js';
import { alternativesOf, splitTypes, typeTestOf } from '../../../shared/text/type-names.js';
import { isOrdering, mayBeQuantity, type Reading } from './comparison.js';
import { textOf } from './fields.js';
import { matchesSome } from './patterns.js';
import { datesIn, isIsoDate, isPlainNumber, numbersIn } from './quantities.js';
import type { Json } from './values.js';

/** Undefined where the answer would be a guess. */
type Verdict = boolean | undefined;

/** Where a text has two readings and both give one answer, that answer is no guess. */
const agreed = (answers: boolean[]): Verdict => (new Set(answers).size === 1 ? answers[0] : undefined);

const textOrder = (a: string, b: string): number => Number(a > b) - Number(a < b);
const differences = (values: number[], operands: number[]) => values.flatMap((a) => operands.map((b) => a - b));

/**
 * Compares like a sort function, once for each reading. NaN, for a number against a word, makes every comparison false.
 * The list is empty if the two cannot be compared.
 */
function orders(value: string, { field, operand, isQuoted, numbers, dates, problem }: Reading): number[] {
  const isTyped = mayBeQuantity(field);
  const ownNumbers = isTyped || isPlainNumber(value) ? numbersIn(value) : [];
  if (value === operand && field !== 'payload.size') return [0];
  if (numbers.length && ownNumbers.length) return differences(ownNumbers, numbers);
  const ownDates = isTyped || isIsoDate(value) ? datesIn(value) : [];
  if (dates.length && ownDates.length) return differences(ownDates.map(Date.parse), dates.map(Date.parse));
  if (isPlainNumber(operand)) return isTyped && ownDates.length ? [] : [NaN];
  if (numbers.length && !isQuoted) return /^\d/.test(value) ? [] : [NaN];
  if (dates.length) {
    // A year or a month in ISO 8601 sorts rightly as text, unlike `31/01/24`.
    const isMisleading = isIsoDate(operand) ? /^\d\d?[-/.]\d/.test(value) : /^(?!\d{4}(-\d\d)?$)\d/.test(value);
    return isTyped && isMisleading ? [] : dates.map((date) => textOrder(value, date));
  }
  return problem && ownNumbers.length + ownDates.length ? [] : [textOrder(value, operand)];
}

function* isOrdered(items: string[], reading: Reading): Steps<Verdict> {
  const { operator } = reading;
  const holds = (order: number) =>
    order === 0 ? operator.endsWith('=') : operator.startsWith('<') ? order < 0 : order > 0;
  let verdict: Verdict = false;
  for (const item of items) {
    const answer = agreed(orders(item, reading).map(holds));
    if (answer) return true;
    if (answer === undefined) verdict = undefined;
    yield;
  }
  return verdict;
}

/** Their values are fixed words, all in one case. */
const caselessFields = /^(payload\.(type|mimeType|processing)|event\.(type|state|cause))$/;

function* isEqual(value: Json, items: string[], reading: Reading): Steps<Verdict> {
  const { field, operand, isQuoted, numbers, dates, problem } = reading;
  const word = operand.toLowerCase();
  if (word === 'null' && !isQuoted) return !items.length;
  if (typeof value === 'boolean') return (value ? /^(true|yes|on|1)$/ : /^(false|no|off|0)$/).test(word);
  // XMP writes True and False.
  if (caselessFields.test(field) || (!isQuoted && /^(true|false)$/.test(word))) {
    return items.some((item) => item.length === word.length && item.toLowerCase() === word);
  }
  // To a text, `7` and `007` differ.
  if (numbers.length && (typeof value === 'number' || (!isQuoted && !isPlainNumber(operand)))) {
    const own = items.filter((item) => typeof value === 'number' || isPlainNumber(item)).map(Number);
    return agreed(numbers.map((number) => own.includes(number)));
  }
  if (dates.length && !isPlainNumber(operand) && (dates.length === 1 || !isQuoted)) {
    return agreed(dates.map((date) => items.includes(date)));
  }
  return problem && (yield* globMatchesSome(operand, items)) ? undefined : false;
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

/** Takes `jpg`, `image/jpg`, `image*` and lists of them for the types that they mean. */
function* namesType(type: string, { operator, operand }: Reading): Steps<boolean> {
  // A glob's star stops at a slash, which has no such meaning in a type.
  const flat = (text: string): string => text.toLowerCase().replaceAll('/', ' ');
  for (const name of splitTypes(operand).flatMap(alternativesOf)) {
    if (typeTestOf(name)?.(type)) return true;
    if (operator !== 'contains' && (yield* globMatchesSome(flat(name), [flat(type)]))) return true;
  }
  return false;
}

export function* compare(value: Json, reading: Reading): Steps<Verdict> {
  const { field, operator, operand, literal, pattern, isUnusable } = reading;
  if (operator === '!=') {
    const verdict = yield* compare(value, { ...reading, operator: '==' });
    return verdict === undefined ? undefined : !verdict;
  }
  const items = (Array.isArray(value) ? value : [value]).filter((item) => item !== null).map(textOf);
  if (operator === 'exists') return items.length > 0;
  if (operator === '==' || (operator === 'contains' && Array.isArray(value))) {
    if (items.includes(operand) || items.includes(literal)) return true;
  } else if (operator === 'contains' && (yield* containsSome(items, operand))) return true;
  if (isUnusable && items.length) return undefined;
  if (isOrdering(operator)) return yield* isOrdered(items, reading);
  if (field === 'payload.mimeType' && typeof value === 'string' && (yield* namesType(value, reading))) return true;
  if (pattern) return yield* matchesSome([operand, literal], pattern, items);
  return operator === '==' && (yield* isEqual(value, items, reading));
}
