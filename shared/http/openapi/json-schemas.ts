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

/** A copy whose references lead to the document's components. */
function repoint(schema: unknown, places: Map<string, string>): JsonSchema {
  return JSON.parse(JSON.stringify(schema), (key, value: unknown) => {
    if (key !== '$ref' || typeof value !== 'string') return value;
    const name = value.replace('#/$defs/', '');
    return componentsPath + (places.get(name) ?? name);
  }) as JsonSchema;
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

  /**
   * A name means one shape, so a schema that reads differently in the two directions gets a second name. So does
   * whatever refers to it, which is why this goes round until no name clashes.
   */
  function place(definitions: Record<string, JsonSchema>): Map<string, string> {
    const places = new Map(Object.keys(definitions).map((name) => [name, name]));
    const clashes = ([name, at]: [string, string]) =>
      at in components && JSON.stringify(components[at]) !== JSON.stringify(repoint(definitions[name], places));
    for (let clash = [...places].find(clashes); clash; clash = [...places].find(clashes)) {
      places.set(clash[0], `${clash[1]}_`);
    }
    for (const [name, at] of places) components[at] = repoint(definitions[name], places);
    return places;
  }

  function convert(schema: z.ZodType, direction: Direction): JsonSchema {
    // Wrapped, so that a named or recursive schema at the root becomes a reference like any other.
    const { items, $defs = {} } = z.toJSONSchema(z.array(schema), {
      io: direction,
      metadata: new Metadata(),
      unrepresentable: 'any',
      override: ({ jsonSchema }) => tidy(jsonSchema, direction),
    });
    for (const definition of Object.values($defs)) delete definition.id;
    return repoint(items, place($defs));
  }

  return { convert, components };
}

export type JsonSchemas = ReturnType<typeof createJsonSchemas>;
