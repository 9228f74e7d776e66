import { type Facts, faultOfField, textOf, valueOf } from './fields.js';
import type { Json } from './values.js';

/** `${field}`. With a second dollar sign in front, it is plain text. */
const placeholder = /(\$?)\$\{([^{}]*)\}/g;

export const hasPlaceholder = (text: string): boolean => text.includes('${');

/** Each may grow to the size of a property. */
const mostPlaceholders = 200;

function fieldsIn(value: unknown): string[] {
  if (typeof value === 'object' && value !== null) return Object.values(value).flatMap(fieldsIn);
  if (typeof value !== 'string') return [];
  return [...value.matchAll(placeholder)].flatMap(([, escaped, field = '']) => (escaped ? [] : field.trim()));
}

/** The faults of the placeholders within a step's values. */
export function placeholderFaults(value: unknown): string[] {
  const fields = fieldsIn(value);
  if (fields.length > mostPlaceholders) return [`the step has more than the limit of ${mostPlaceholders} placeholders`];
  return fields.flatMap((field) => faultOfField(field) ?? []);
}

/** One pass: a value that looks like a placeholder itself stays text. */
export function fillText(text: string, facts: Facts, escape = (value: string, _field: string) => value): string {
  return text.replace(placeholder, (whole, escaped: string, field: string) =>
    escaped ? whole.slice(1) : escape(textOf(valueOf(field.trim(), facts)), field.trim()),
  );
}

/** Fills every string within a value. A string that is one placeholder and no more takes the field's own type. */
export function fill(value: Json, facts: Facts): Json {
  if (typeof value === 'string') {
    const only = /^\$\{([^{}]*)\}$/.exec(value)?.[1];
    return only === undefined ? fillText(value, facts) : valueOf(only.trim(), facts);
  }
  if (Array.isArray(value)) return value.map((item) => fill(item, facts));
  return typeof value === 'object' && value !== null ? fillEach(value, facts) : value;
}

export const fillEach = (values: Record<string, Json>, facts: Facts): Record<string, Json> =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [name, fill(value, facts)]));
