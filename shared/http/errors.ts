import type { z } from 'zod';
import { describeIssues } from '../protocol/values.js';

/** An error response. Its message is shown to the caller. */
export class HttpError extends Error {
  override name = 'HttpError';

  constructor(
    readonly status: number,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

export const tooManyRequests = (message: string, retryAfterSeconds = 1): HttpError =>
  new HttpError(429, message, { 'Retry-After': String(Math.max(1, Math.ceil(retryAfterSeconds))) });

/** Validates a caller's input, and throws a 400 that names the field if it is invalid. */
export function parseOrRefuse<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  at: PropertyKey[] = [],
): z.output<Schema> {
  const result = schema.safeParse(value);
  if (!result.success) throw new HttpError(400, describeIssues(result.error, at));
  return result.data;
}
