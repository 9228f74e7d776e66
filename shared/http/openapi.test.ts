import { expect, it } from 'vitest';
import { z } from 'zod';
import { buildDocument } from './openapi.js';

const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });

/** Describes one route for each schema, which takes it as the body and returns it. */
function describeEchoRoutes(bodies: z.ZodType[], schemas = {}) {
  const operations = bodies.map((body, index) => ({
    id: `echo${index}`,
    method: 'post' as const,
    path: `/echo/${index}`,
    summary: 'Echo',
    body,
    responses: { 200: { description: 'The body.', body } },
  }));
  const document = buildDocument('http://localhost', [{ title: 'Echo', description: '', operations, schemas }]);
  const { Ok, Error, ...components } = document.components.schemas;
  const routes = Object.values(document.paths).map(({ post }) =>
    [post.requestBody, post.responses[200]].map(({ content }) => content['application/json'].schema),
  );
  return { components, routes };
}

it('names a schema once, and again where a response has another shape than a request', () => {
  const Size = z.object({ unit: z.string().default('px') });
  const Box = z.object({ size: Size });
  const { components, routes } = describeEchoRoutes([Box, Box], { Box, Size });
  expect(routes.flat()).toEqual(['Box', 'Box_', 'Box', 'Box_'].map(ref));
  expect([components.Box.properties.size, components.Box_.properties.size]).toEqual([ref('Size'), ref('Size_')]);
  expect([components.Size.required, components.Size_.required]).toEqual([undefined, ['unit']]);
});

it('keeps apart two schemas that each hold themselves', () => {
  const fields = ['left', 'right'];
  const [Left, Right] = fields.map((field) => {
    const tree = z.object({ [field]: z.lazy(() => tree).optional() });
    return tree;
  });
  const { components, routes } = describeEchoRoutes([Left, Right], { Left, Right });
  for (const [index, [root]] of routes.entries()) {
    expect(components[root.$ref.split('/').at(-1)].properties).toEqual({ [fields[index]]: root });
  }
  expect(Object.keys(components)).toHaveLength(2);
});
