import { expect, it } from 'vitest';
import { z } from 'zod';
import { createJsonSchemas } from './json-schemas.js';

const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });

it('names a schema once, and again where a response has another shape than a request', () => {
  const Size = z.object({ unit: z.string().default('px') });
  const Box = z.object({ size: Size });
  const { convert, components } = createJsonSchemas({ Box, Size });
  const directions = ['input', 'output', 'input', 'output'] as const;
  expect(directions.map((direction) => convert(Box, direction))).toEqual(['Box', 'Box_', 'Box', 'Box_'].map(ref));
  expect([components.Box.properties.size, components.Box_.properties.size]).toEqual([ref('Size'), ref('Size_')]);
  expect([components.Size.required, components.Size_.required]).toEqual([undefined, ['unit']]);
});

it('keeps apart two schemas that each hold themselves', () => {
  const { convert, components } = createJsonSchemas({});
  for (const field of ['left', 'right']) {
    const tree = z.object({ [field]: z.lazy(() => tree).optional() });
    const root = convert(tree, 'input');
    expect(components[root.$ref.split('/').at(-1)].properties).toEqual({ [field]: root });
  }
  expect(Object.keys(components)).toHaveLength(2);
});
