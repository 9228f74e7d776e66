import type { z } from 'zod';
import { version } from '../../package.js';
import { errorSchema, okSchema } from './envelopes.js';
import { createJsonSchemas } from './json-schemas.js';
import type { OpenApiDocument } from './model.js';
import { describeOperation } from './operation.js';
import type { ApiSection } from './section.js';

const description =
  "Asset processing in Adobe Asset Compute's protocol. Get a token, register once, submit jobs, and read one event " +
  'for each rendition from the journal. Numbers and booleans in a request may also be sent as strings. Responses ' +
  'may gain fields. A refusal is `{ok: false, requestId, message}` unless its route says otherwise.';

const securitySchemes = {
  token: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT', description: 'From `POST /ims/token/v3`.' },
  apiKey: { type: 'apiKey', in: 'header', name: 'x-api-key', description: "The client's id." },
  organisation: { type: 'apiKey', in: 'header', name: 'x-gw-ims-org-id', description: "The client's organisation id." },
};

function namedSchemas(sections: ApiSection[]): Record<string, z.ZodType> {
  const named: Record<string, z.ZodType> = { Ok: okSchema, Error: errorSchema };
  for (const [name, schema] of sections.flatMap(({ schemas = {} }) => Object.entries(schemas))) {
    if ((named[name] ??= schema) !== schema) throw new Error(`Two schemas are named ${name}`);
  }
  return named;
}

export function buildDocument(publicUrl: string, sections: ApiSection[]): OpenApiDocument {
  const schemas = createJsonSchemas(namedSchemas(sections));
  const paths: OpenApiDocument['paths'] = {};
  for (const { title, operations } of sections) {
    for (const operation of operations) {
      (paths[operation.path] ??= {})[operation.method] = describeOperation(operation, title, schemas);
    }
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Renditor', version, description, license: { name: 'Apache 2.0', identifier: 'Apache-2.0' } },
    servers: [{ url: publicUrl }],
    tags: sections.map((section) => ({ name: section.title, description: section.description })),
    paths,
    components: { schemas: schemas.components, securitySchemes },
  };
}
