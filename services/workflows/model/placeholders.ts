import { type Variables, fieldNameProblem, textOf, valueOf } from './fields.js';
import type { Json } from './values.js';

/** Matches `${field}`. A second dollar sign in front escapes it. */
const placeholder = /(\$?)\$\{([^{}]*)\}/g;

export const hasPlaceholder = (text: string): boolean => text.includes('${');

/** Placeholders are limited because each may expand to the size of a property. */
const maxPlaceholders = 200;

function fieldsIn(value: unknown): string[] {
  if (typeof value === 'object' && value !== null) return Object.values(value).flatMap(fieldsIn);
  if (typeof value !== 'string') return [];
  return [...value.matchAll(placeholder)].flatMap(([, escaped, field = '']) => (escaped ? [] : field.trim()));
}

/** The error messages for the placeholders within a step's values. */
export function placeholderProblems(value: unknown): string[] {
  const fields = fieldsIn(value);
  if (fields.length > maxPlaceholders) return [`the step has more than the limit of ${maxPlaceholders} placeholders`];
  return fields.flatMap((field) => fieldNameProblem(field) ?? []);
}

/** Fills placeholders in one pass, so a value that itself looks like a placeholder is not expanded. */
export function fillText(
  text: string,
  variables: Variables,
  escape = (value: string, _field: string) => value,
): string {
  return text.replace(placeholder, (whole, escaped: string, field: string) =>
    escaped ? whole.slice(1) : escape(textOf(valueOf(field.trim(), variables)), field.trim()),
  );
}

/** Fills every string within a value. A string that is one placeholder and no more takes the field's own type. */
export function fill(value: Json, variables: Variables): Json {
  if (typeof value === 'string') {
    const only = /^\$\{([^{}]*)\}$/.exec(value)?.[1];
    return only === undefined ? fillText(value, variables) : valueOf(only.trim(), variables);
  }
  if (Array.isArray(value)) return value.map((item) => fill(item, variables));
  return typeof value === 'object' && value !== null ? fillEach(value, variables) : value;
}

export const fillEach = (values: Record<string, Json>, variables: Variables): Record<string, Json> =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [name, fill(value, variables)]));
