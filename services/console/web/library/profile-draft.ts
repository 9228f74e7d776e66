import { textOf } from './api.js';

/** The fields of a rendition that have an input of their own. */
export const ownFields = ['name', 'fmt', 'worker', 'width', 'height', 'includeMimeTypes', 'excludeMimeTypes'] as const;

/** A rendition as it is typed. `rest` is the JSON of all its other fields. */
export type Draft = Record<(typeof ownFields)[number] | 'rest', string> & { key: number };

export function draftOf(rendition: Record<string, unknown>, key: number): Draft {
  const own = ownFields.map((field) => [field, textOf(rendition[field])]);
  const rest = Object.entries(rendition).filter(([field]) => !ownFields.some((it) => it === field));
  return {
    ...Object.fromEntries(own),
    rest: rest.length ? JSON.stringify(Object.fromEntries(rest)) : '',
    key,
  } as Draft;
}

function restOf({ name, rest }: Draft): object {
  try {
    const value: unknown = JSON.parse(rest.trim() || '{}');
    if (typeof value === 'object' && value && !Array.isArray(value)) return value;
  } catch {
    // The message below says what is expected.
  }
  throw new Error(`The other instructions of ${name} must be a JSON object, such as {"quality": 85}.`);
}

export function renditionOf(draft: Draft): object {
  const typed = ownFields.filter((field) => draft[field].trim());
  const valueOf = (field: (typeof ownFields)[number], text = draft[field].trim()) =>
    (field === 'width' || field === 'height') && /^\d+$/.test(text) ? Number(text) : text;
  return { ...restOf(draft), ...Object.fromEntries(typed.map((field) => [field, valueOf(field)])) };
}
