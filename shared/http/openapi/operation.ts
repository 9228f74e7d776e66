import { z } from 'zod';
import { errorSchema } from './envelopes.js';
import type { Direction, JsonSchema, JsonSchemas } from './json-schemas.js';
import type { MediaTypes, OperationObject, ParameterObject, ResponseObject } from './model.js';
import type { Answer, Content, Operation } from './section.js';

const text: JsonSchema = { type: 'string' };

function mapValues<From, To>(record: Record<string, From>, change: (value: From, key: string) => To) {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));
}

function mediaTypes(content: Content, direction: Direction, schemas: JsonSchemas, example?: unknown): MediaTypes {
  const byType = content instanceof z.ZodType ? { 'application/json': content } : content;
  return mapValues(byType, (it) => (it === 'bytes' ? {} : { schema: schemas.convert(it, direction), example }));
}

function parametersOf({ path, params = {}, query, headers = {} }: Operation, schemas: JsonSchemas): ParameterObject[] {
  const inPath = Array.from(path.matchAll(/\{(\w+)\}/g), ([, name = '']): ParameterObject => {
    return { name, in: 'path', required: true, description: params[name], schema: text };
  });
  const inQuery = Object.entries<z.ZodType>(query?.shape ?? {}).map(([name, field]): ParameterObject => {
    const { description, ...schema } = schemas.convert(field, 'input');
    return { name, in: 'query', required: !field.safeParse(undefined).success, description, schema };
  });
  const inHeaders = Object.entries(headers).map(([name, description]): ParameterObject => {
    return { name, in: 'header', required: false, description, schema: text };
  });
  return [...inPath, ...inQuery, ...inHeaders];
}

export const tooManyRequests: Answer = {
  description: 'Too many requests or unfinished jobs. The body is empty.',
  headers: { 'Retry-After': 'The seconds to wait' },
};

function impliedRefusals({ auth, scope, query, body }: Operation): Record<string, string | Answer> {
  return {
    ...((query ?? body) && { 400: 'The request is malformed. The message names the field.' }),
    ...(auth !== 'none' && {
      401: 'The token is absent, expired or revoked, or a header names another client.',
      403: scope ? `The token lacks the scope \`${scope}\`.` : 'The client may not do this.',
      429: tooManyRequests,
    }),
    ...(body && { 413: 'The body is past the size limit.' }),
    '5XX': 'The service failed, or cannot reach its database or disk. Try again.',
  };
}

function responseOf(stated: string | Answer, status: string, schemas: JsonSchemas): ResponseObject {
  const { description, body, headers }: Answer =
    typeof stated === 'string' ? { description: stated, body: status >= '400' ? errorSchema : undefined } : stated;
  return {
    description,
    headers: headers && mapValues(headers, (meaning) => ({ description: meaning, schema: text })),
    content: body && mediaTypes(body, 'output', schemas),
  };
}

function securityOf({ auth = 'client', scope }: Operation): OperationObject['security'] {
  const token = scope ? [scope] : [];
  return { client: [{ token, apiKey: [], organisation: [] }], bearer: [{ token }], none: [] }[auth];
}

export function describeOperation(operation: Operation, tag: string, schemas: JsonSchemas): OperationObject {
  const { id, summary, description, body, bodyIsOptional, example } = operation;
  const answers: Record<string, string | Answer> = { ...impliedRefusals(operation), ...operation.responses };
  return {
    operationId: id,
    tags: [tag],
    summary,
    description,
    security: securityOf(operation),
    parameters: parametersOf(operation, schemas),
    requestBody: body && { required: !bodyIsOptional, content: mediaTypes(body, 'input', schemas, example) },
    responses: mapValues(answers, (answer, status) => responseOf(answer, status, schemas)),
  };
}
