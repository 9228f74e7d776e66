import { z } from 'zod';
import { bounded, flag, numeric, plainText } from '../../../shared/protocol/values.js';
import { definitionsOf } from '../store/definitions.js';
import { parseTime } from '../tree/properties.js';

const text = z.string();

/** The value that an element of each type takes. */
export const valueSchemas = {
  string: text,
  text,
  long: numeric(z.int()),
  double: numeric(z.number()),
  boolean: flag,
  calendar: text.refine((value) => parseTime(value) !== undefined, 'expected an ISO 8601 date or time'),
  reference: text,
  json: z.json(),
} as const;

export const elementName = z
  .string()
  .regex(/^[\p{L}\p{N}][\p{L}\p{N}_-]{0,99}$/u, 'expected up to 100 letters, digits, hyphens and underscores');

const elementSchema = z.object({
  name: elementName,
  title: plainText(255).optional(),
  type: z.enum(Object.keys(valueSchemas) as (keyof typeof valueSchemas)[]).default('string'),
  multiple: flag.default(false),
  required: flag.default(false),
  mimeType: z
    .enum(['text/html', 'text/plain', 'text/x-markdown'])
    .optional()
    .describe('Of a `text`; text/html by default'),
});

export const modelSchema = z.object({
  title: plainText(255).nullish(),
  elements: bounded(z.array(elementSchema).max(500), 500).refine(
    (all) => new Set(all.map(({ name }) => name)).size === all.length,
    'two elements have the same name',
  ),
});

export type Model = z.output<typeof modelSchema>;
export type ElementModel = Model['elements'][number];

export const models = definitionsOf<Model>('model', 'cfm/models', 'fragment');
