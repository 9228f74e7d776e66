import { fieldNameProblem } from './fields.js';
import { type Pattern, readPattern } from './patterns.js';
import { datesIn, isIsoDate, isPlainNumber, numbersIn } from './quantities.js';

export interface Comparison {
  field: string;
  operator: string;
  /** The value, without its quotes. */
  operand: string;
  /** The same, but with any curly quotes, which the field's own text may have too. */
  literal: string;
  isQuoted: boolean;
}

const comparisonForm = /^([^\s=!<>]+)(?:\s*(==|!=|<=|>=|<|>)|\s+(matches|contains|exists)(?=\s|$))(.*)$/s;
/** Word processors, phones and chats put these in place of straight quotes, at one end or at both. */
const curlyQuotes = /^(?:["“”„]([^"“”]*)["“”]|['‘’‚`]((?:[^'‘’`]|\b['’]\b)*)['‘’`]|[«»]\s?([^«»]*?)\s?[«»])$/;

/** Returns the parts of a comparison, or an error message. */
export function parseComparison(text: string): Comparison | string {
  const [, field, symbol, word, rest = ''] = comparisonForm.exec(text.trim()) ?? [];
  const operator = symbol ?? word;
  if (!field || !operator) {
    return 'expected a field, one of == != < <= > >= matches contains exists, and a value, as in payload.size > 1000';
  }
  const written = rest.trim();
  const straight = /^(?:"([^"]*)"|'([^']*)')$/.exec(written);
  const quoted = straight ?? curlyQuotes.exec(written);
  if (operator === 'exists' && written) return 'exists takes no value';
  if (operator !== 'exists' && !written) return `${operator} needs a value. Write "" for an empty one`;
  if (!quoted && /&&|\|\||[=<>]|\s(and|or)\s|^["']/i.test(written)) {
    return 'a comparison has one value. Combine several with all or any, or put the value in quotes';
  }
  const operand = quoted?.[1] ?? quoted?.[2] ?? quoted?.[3] ?? written;
  const literal = straight ? operand : written;
  return fieldNameProblem(field) ?? { field, operator, operand, literal, isQuoted: quoted !== null };
}

/** What an operand may mean. */
export interface Reading extends Comparison {
  numbers: number[];
  /** In ISO 8601. */
  dates: string[];
  pattern?: Pattern;
  /** Why the operand has no one meaning. It is a warning on saving, and a failure where it would decide a branch. */
  problem?: string;
  /** With this problem, the field's value makes no difference. */
  isUnusable?: boolean;
}

export const isOrdering = (operator: string): boolean => /^[<>]/.test(operator);

/** Only these fields can hold a number or a date. */
export const mayBeQuantity = (field: string): boolean => /^(payload\.size|now|\w+\.metadata\..*)$/.test(field);

/** Text that sorts rightly against ISO dates, or against other versions. */
const isMonth = (text: string): boolean => /^\d{4}-(0\d|1[0-2])$/.test(text);
const isVersion = (text: string): boolean => /^\d+(\.\d+){2,}$/.test(text) && !/^\d\d\.\d\d\.\d{2,4}$/.test(text);

const looksLikeQuantity = (text: string): boolean =>
  /^[-+\p{Sc}.]?\s?\d|^(now|today|yesterday|tomorrow)\b|^[a-z]{3,9}\.?\s\d+\W+\d|^[a-z]{3,9}\s\d{4}$/iu.test(text);

function problemOf(reading: Reading): Pick<Reading, 'problem' | 'isUnusable'> {
  const { field, operator, operand, isQuoted, numbers, dates, pattern } = reading;
  const unusable = (problem: string) => ({ problem, isUnusable: true });
  const namesField = /\$\{.*\}/.test(operand) || (operand.includes('.') && !fieldNameProblem(operand));
  if (namesField && !isQuoted) return unusable('the value cannot be a field. If it is text, put it in quotes');
  if (pattern) return { problem: pattern.problem };
  if (operator === 'exists' || operator === 'contains') return {};
  const orders = isOrdering(operator);
  if (field === 'payload.size' && !numbers.length && (orders || !/^(null)?$/i.test(operand))) {
    return unusable(`${operand} is not a size. Write bytes, or a size such as 10MB`);
  }
  if (field === 'now' && orders && !dates.length && !isMonth(operand)) {
    return unusable(`${operand} is not a date. Write one as 2024-01-31`);
  }
  if (isQuoted && !orders && field !== 'payload.size') return {};
  const meanings = numbers.length > 1 ? numbers : dates;
  if (meanings.length > 1) return { problem: `${operand} may mean ${meanings.join(' or ')}. Write one of those` };
  if (!orders && operand.includes('*') && /^payload\.(name|path|folder)$/.test(field)) {
    return { problem: `${operator} takes a * literally. Use matches, or put the value in quotes` };
  }
  const isRead = numbers.length + dates.length > 0 || isMonth(operand) || isVersion(operand);
  if (!orders || isQuoted || isRead || !mayBeQuantity(field) || !looksLikeQuantity(operand)) return {};
  return { problem: `${operand} is neither a number nor a date such as 2024-01-31. If it is text, put it in quotes` };
}

export function readComparison(comparison: Comparison): Reading {
  const { field, operator, operand } = comparison;
  const isTyped = mayBeQuantity(field);
  const reading = {
    ...comparison,
    numbers: isTyped || isPlainNumber(operand) ? numbersIn(operand, field === 'payload.size') : [],
    dates: isTyped || isIsoDate(operand) ? datesIn(operand) : [],
    pattern: operator === 'matches' ? readPattern(operand, field) : undefined,
  };
  return { ...reading, ...problemOf(reading) };
}
