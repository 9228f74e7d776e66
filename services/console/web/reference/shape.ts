import type { JsonSchema } from '../../../../shared/http/openapi/json-schemas.js';

export type Components = Record<string, JsonSchema>;

export interface SchemaField {
  name: string;
  required: boolean;
  schema: JsonSchema;
}

const asSchema = (value: unknown): JsonSchema => (typeof value === 'object' && value ? (value as JsonSchema) : {});
const nameOf = ({ $ref }: JsonSchema): string | undefined => $ref?.split('/').at(-1);
const branchesOf = (schema: JsonSchema): JsonSchema[] | undefined => schema.anyOf ?? schema.oneOf;

export const resolve = (schema: JsonSchema, components: Components): JsonSchema => ({
  ...components[nameOf(schema) ?? ''],
  ...schema,
  $ref: undefined,
});

function rangeOf({ minimum, maximum }: JsonSchema): string {
  if (minimum !== undefined && maximum !== undefined) return ` ${minimum}–${maximum}`;
  if (minimum !== undefined) return ` ≥ ${minimum}`;
  return maximum === undefined ? '' : ` ≤ ${maximum}`;
}

/** A type in a few words, as in `integer 1–100 | null` or `Job[]`. */
export function typeOf(schema: JsonSchema): string {
  const name = nameOf(schema);
  if (name && !name.startsWith('_')) return name;
  const literals = schema.enum ?? (schema.const === undefined ? undefined : [schema.const]);
  const alternatives = literals?.map((it) => JSON.stringify(it)) ?? branchesOf(schema)?.map(typeOf);
  if (alternatives) return [...new Set(alternatives)].join(' | ');
  if (schema.type !== 'array') return (schema.format ?? [schema.type ?? 'any'].flat().join(' | ')) + rangeOf(schema);
  const item = typeOf(asSchema(schema.items));
  return item.includes(' ') ? `(${item})[]` : `${item}[]`;
}

/** The fields of each object that a value may be, or may be a list of. */
export function shapesOf(stated: JsonSchema, components: Components, passed: string[] = []): SchemaField[][] {
  if (stated.$ref && passed.includes(stated.$ref)) return [];
  const schema = resolve(stated, components);
  const inner = branchesOf(schema) ?? schema.allOf ?? (schema.type === 'array' ? [asSchema(schema.items)] : undefined);
  if (inner) return inner.flatMap((it) => shapesOf(it, components, [...passed, stated.$ref ?? '']));
  const fields = Object.entries(schema.properties ?? {}).map(([name, field]) => {
    return { name, required: schema.required?.includes(name) ?? false, schema: asSchema(field) };
  });
  return fields.length ? [fields] : [];
}
