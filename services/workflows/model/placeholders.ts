import { type Variables, fieldNameProblem, textOf, valueOf } from './fields.js';
import type { Json, JsonObject } from './values.js';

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

/** The limit on what the placeholders of one value expand to together. */
const maxFilledLength = 4 * 1024 ** 2;

/** Looks up fields for one value's placeholders, and counts their length against the limit. */
function createLookup(variables: Variables) {
  let length = 0;
  return (field: string): { value: Json; text: string } => {
    const value = valueOf(field, variables);
    const text = textOf(value);
    if ((length += text.length) > maxFilledLength) {
      throw new Error(`The placeholders expand to more than the limit of ${maxFilledLength} characters`);
    }
    return { value, text };
  };
}

type Lookup = ReturnType<typeof createLookup>;
type Escape = (value: string, field: string) => string;

const replace = (text: string, lookUp: Lookup, escape: Escape = (value) => value): string =>
  text.replace(placeholder, (whole, escaped: string, field: string) =>
    escaped ? whole.slice(1) : escape(lookUp(field.trim()).text, field.trim()),
  );

/** Fills placeholders in one pass, so a value that itself looks like a placeholder is not expanded. */
export const fillText = (text: string, variables: Variables, escape?: Escape): string =>
  replace(text, createLookup(variables), escape);

function fillWith(value: Json, lookUp: Lookup): Json {
  if (typeof value === 'string') {
    const only = /^\$\{([^{}]*)\}$/.exec(value)?.[1];
    return only === undefined ? replace(value, lookUp) : lookUp(only.trim()).value;
  }
  if (Array.isArray(value)) return value.map((item) => fillWith(item, lookUp));
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, fillWith(item, lookUp)]));
}

/** Fills every string within a value. A string that is one placeholder and no more takes the field's own type. */
export const fill = (value: Json, variables: Variables): Json => fillWith(value, createLookup(variables));

export const fillEach = (values: JsonObject, variables: Variables): JsonObject => fill(values, variables) as JsonObject;
