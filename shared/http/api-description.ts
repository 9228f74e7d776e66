// Each service describes its routes with these types in its openapi.ts. `buildDocument` turns them into OpenAPI.
import { z } from 'zod';

/** A schema for a JSON body, or a map from media type to schema. `bytes` stands for content that has no schema. */
export type Content = z.ZodType | Record<string, z.ZodType | 'bytes'>;

export interface ApiResponse {
  description: string;
  body?: Content;
  /** What each header means. */
  headers?: Record<string, string>;
}

/** One route. Descriptions may hold `code` in backticks, and no other markup. */
export interface Operation {
  /** The `operationId`, which must be unique. Generated clients name their methods after it. */
  id: string;
  method: 'get' | 'head' | 'put' | 'post' | 'patch' | 'delete';
  /** As in `/jobs/{requestId}`. */
  path: string;
  summary: string;
  description?: string;
  /** `client` (the default) needs a token with the API key and organisation headers. `bearer` needs only a token. */
  auth?: 'client' | 'bearer' | 'none';
  scope?: string;
  /** What each path parameter means. */
  params?: Record<string, string>;
  query?: z.ZodObject;
  /** What each optional request header means. */
  headers?: Record<string, string>;
  body?: Content;
  bodyIsOptional?: boolean;
  /** A request body to show. It must pass the schema. */
  example?: unknown;
  /**
   * The responses by status. A string is a description: from 400 on it implies the standard error body, and below 400
   * no body. The common errors are added automatically: 401, 403 and 429 unless `auth` is `none`, 400 with `query` or
   * `body`, 413 with `body`, and 5XX.
   */
  responses: Record<number, string | ApiResponse>;
}

/** A group of routes, which the reference shows under one heading. */
export interface ApiSection {
  title: string;
  description: string;
  operations: Operation[];
  /** Schemas that get a name under `components`, and a `$ref` wherever they are used. */
  schemas?: Record<string, z.ZodType>;
}

/** The body that `sendOk` sends. Extend it with a route's own fields. */
export const okSchema = z.object({ ok: z.literal(true), requestId: z.string() });

/** The body that an `HttpError` becomes. */
export const errorSchema = z.object({
  ok: z.literal(false),
  requestId: z.string().describe("Names this request in the service's log"),
  message: z.string().describe('The cause, for people to read'),
});

export const rateLimited: ApiResponse = {
  description: 'Too many requests or unfinished jobs. The body is empty.',
  headers: { 'Retry-After': 'The seconds to wait' },
};
