import type { z } from 'zod';

/** A schema for JSON; or by media type, a schema or `bytes` for content that has none. */
export type Content = z.ZodType | Record<string, z.ZodType | 'bytes'>;

export interface Answer {
  description: string;
  body?: Content;
  /** What each header means. */
  headers?: Record<string, string>;
}

/** One route. Descriptions may hold `code` in backticks, and no other markup. */
export interface Operation {
  /** Unique in the document. Generated clients name their methods after it. */
  id: string;
  method: 'get' | 'head' | 'put' | 'post' | 'patch' | 'delete';
  /** As in `/jobs/{requestId}`. */
  path: string;
  summary: string;
  description?: string;
  /** A token with the API key and organisation headers (the default), a token alone, or nothing. */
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
   * By status. A text alone means the error body from 400 on, and no body below that. Refusals that follow from the
   * fields above are added: 401, 403 and 429 with `auth`, 400 with `query` or `body`, 413 with `body`, and 5XX.
   */
  responses: Record<number, string | Answer>;
}

/** A group of routes, which the reference shows under one heading. */
export interface ApiSection {
  title: string;
  description: string;
  operations: Operation[];
  /** Schemas that get a name under `components`, and a `$ref` wherever they are used. */
  schemas?: Record<string, z.ZodType>;
}
