import { z } from 'zod';
import {
  createDocument,
  type ZodOpenApiComponentsObject,
  type ZodOpenApiContentObject,
  type ZodOpenApiOperationObject,
  type ZodOpenApiOverride,
  type ZodOpenApiPathsObject,
  type ZodOpenApiResponseObject,
} from 'zod-openapi';
import { version } from '../package.js';
import {
  type ApiResponse,
  type ApiSection,
  type Content,
  errorSchema,
  okSchema,
  type Operation,
  rateLimited,
} from './api-description.js';

const introduction =
  "Asset processing in Adobe Asset Compute's protocol. Get a token, register once, submit jobs, and read one event " +
  'for each rendition from the journal. Numbers and booleans in a request may also be sent as strings. Responses ' +
  'may gain fields. A refusal is `{ok: false, requestId, message}` unless its route says otherwise.';

const securitySchemes: ZodOpenApiComponentsObject['securitySchemes'] = {
  token: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT', description: 'From `POST /ims/token/v3`.' },
  apiKey: { type: 'apiKey', in: 'header', name: 'x-api-key', description: "The client's id." },
  organisation: { type: 'apiKey', in: 'header', name: 'x-gw-ims-org-id', description: "The client's organisation id." },
};

/** The OpenAPI 3.1 document for these routes. zod-openapi converts the schemas and the parameters. */
export function buildDocument(publicUrl: string, sections: ApiSection[]) {
  const paths: ZodOpenApiPathsObject = {};
  nameSchemas({ Ok: okSchema, Error: errorSchema });
  for (const section of sections) {
    for (const operation of section.operations) {
      (paths[operation.path] ??= {})[operation.method] = toOperation(operation, section.title);
    }
    nameSchemas(section.schemas ?? {});
  }
  const license = { name: 'Apache 2.0', identifier: 'Apache-2.0' };
  return createDocument(
    {
      openapi: '3.1.0',
      info: { title: 'Renditor', version, description: introduction, license },
      servers: [{ url: publicUrl }],
      tags: sections.map(({ title, description }) => ({ name: title, description })),
      paths,
      components: { securitySchemes },
    },
    // A named schema that differs between requests and responses gets this suffix in responses.
    { override: simplifySchema, outputIdSuffix: '_' },
  );
}

/**
 * A schema with an `id` becomes a component. zod-openapi's `components.schemas` option would also convert request
 * schemas as responses, which fails for those that transform their input.
 */
function nameSchemas(schemas: Record<string, z.ZodType>): void {
  for (const [id, schema] of Object.entries(schemas)) z.globalRegistry.add(schema, { ...schema.meta(), id });
}

function toOperation(operation: Operation, tag: string): ZodOpenApiOperationObject {
  const { id, summary, description, auth = 'client', scope, params, query, headers, body } = operation;
  const token = scope ? [scope] : [];
  const pathNames = operation.path.match(/(?<=\{)\w+(?=\})/g) ?? [];
  const responses: Record<string, string | ApiResponse> = { ...impliedErrors(operation), ...operation.responses };
  return {
    operationId: id,
    tags: [tag],
    summary,
    description,
    security: { client: [{ token, apiKey: [], organisation: [] }], bearer: [{ token }], none: [] }[auth],
    requestParams: {
      path: z.object(
        Object.fromEntries(pathNames.map((name) => [name, z.string().meta({ description: params?.[name] })])),
      ),
      ...(query && { query }),
      header: optionalStrings(headers),
    },
    requestBody: body && { required: !operation.bodyIsOptional, content: toContent(body, operation.example) },
    responses: mapValues(responses, toResponse),
  };
}

function impliedErrors({ auth, scope, query, body }: Operation): Record<string, string | ApiResponse> {
  return {
    ...((query ?? body) && { 400: 'The request is malformed. The message names the field.' }),
    ...(auth !== 'none' && {
      401: 'The token is absent, expired or revoked, or a header names another client.',
      403: scope ? `The token lacks the scope \`${scope}\`.` : 'The client may not do this.',
      429: rateLimited,
    }),
    ...(body && { 413: 'The body is past the size limit.' }),
    '5XX': 'The service failed, or cannot reach its database or disk. Try again.',
  };
}

function toResponse(response: string | ApiResponse, status: string): ZodOpenApiResponseObject {
  const { description, body, headers }: ApiResponse =
    typeof response === 'string'
      ? { description: response, body: status >= '400' ? errorSchema : undefined }
      : response;
  return { description, headers: headers && optionalStrings(headers), content: body && toContent(body) };
}

function toContent(content: Content, example?: unknown): ZodOpenApiContentObject {
  const byMediaType = content instanceof z.ZodType ? { 'application/json': content } : content;
  return mapValues(byMediaType, (schema) => (schema === 'bytes' ? {} : { schema, example }));
}

function optionalStrings(descriptions: Record<string, string> = {}): z.ZodObject {
  return z.object(mapValues(descriptions, (description) => z.string().optional().describe(description)));
}

/** Removes the bounds that every value meets, and leaves responses open so that a new field breaks no client. */
const simplifySchema: ZodOpenApiOverride = ({ jsonSchema, io }) => {
  if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
  if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum;
  if (jsonSchema.format === 'date-time') delete jsonSchema.pattern;
  if (io === 'output' && jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
};

function mapValues<From, To>(record: Record<string, From>, map: (value: From, key: string) => To) {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value, key)]));
}
