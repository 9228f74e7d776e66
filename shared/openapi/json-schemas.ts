import { z } from 'zod';

export type JsonSchema = z.core.JSONSchema.BaseSchema;

/** A request is described as it is sent, and a response as it comes out of its schema. */
export type Direction = 'input' | 'output';

const componentsPath = '#/components/schemas/';

/** Takes out what is true of every value, and what would make a new field in a response a breaking change. */
function tidy(schema: JsonSchema, direction: Direction): void {
  if (schema.maximum === Number.MAX_SAFE_INTEGER) delete schema.maximum;
  if (schema.minimum === Number.MIN_SAFE_INTEGER) delete schema.minimum;
  if (schema.format === 'date-time') delete schema.pattern;
  if (direction === 'output' && schema.additionalProperties === false) delete schema.additionalProperties;
}

/** Converts zod schemas, and collects those that have a name, or refer to themselves, as components. */
export function createJsonSchemas(named: Record<string, z.ZodType>) {
  const names = new Map<z.core.$ZodType, string>(Object.entries(named).map(([name, schema]) => [schema, name]));
  const components: Record<string, JsonSchema> = {};

  class Metadata extends z.core.$ZodRegistry<z.core.GlobalMeta> {
    override get(schema: z.core.$ZodType) {
      const id = names.get(schema);
      return id ? { ...z.globalRegistry.get(schema), id } : z.globalRegistry.get(schema);
    }
  }

  /** A name means one shape, so a schema that reads differently in the two directions gets a second name. */
  function freeName(name: string, schema: JsonSchema): string {
    const taken = components[name];
    return !taken || JSON.stringify(taken) === JSON.stringify(schema) ? name : freeName(`${name}_`, schema);
  }

  function convert(schema: z.ZodType, direction: Direction): JsonSchema {
    // Wrapped, so that a named or recursive schema at the root becomes a reference like any other.
    const { items, $defs = {} } = z.toJSONSchema(z.array(schema), {
      io: direction,
      metadata: new Metadata(),
      unrepresentable: 'any',
      override: ({ jsonSchema }) => tidy(jsonSchema, direction),
    });
    const placed = new Map<string, string>();
    const repoint = (value: unknown) =>
      JSON.parse(JSON.stringify(value), (key, it: unknown) => {
        if (key !== '$ref' || typeof it !== 'string') return it;
        const name = it.replace('#/$defs/', '');
        return componentsPath + (placed.get(name) ?? name);
      }) as JsonSchema;
    for (const [name, { id, ...definition }] of Object.entries($defs)) {
      const place = freeName(name, repoint(definition));
      placed.set(name, place);
    }
    for (const [name, { id, ...definition }] of Object.entries($defs)) {
      components[placed.get(name) ?? name] = repoint(definition);
    }
    return repoint(items);
  }

  return { convert, components };
}

export type JsonSchemas = ReturnType<typeof createJsonSchemas>;
