// The part of MockServer's expectation format that workers' test cases use.
import type { IncomingHttpHeaders } from 'node:http';
import { basename } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { describeIssues, numeric } from '../../../shared/protocol/values.js';
import { parseForEcho, stringifyEcho } from '../../../shared/text/long-numbers.js';
import { readJsonFile } from './find-cases.js';

const values = z.union([z.array(z.string()), z.string().transform((value) => [value])]);

/** Written as an object of lists, or as a list of `{name, values}`. */
const multiMap = z
  .union([
    z.record(z.string(), values),
    z.array(z.object({ name: z.string(), values })).transform((list) => {
      return Object.fromEntries(list.map((entry) => [entry.name, entry.values]));
    }),
  ])
  .default({});

const expectationSchema = z.object({
  httpRequest: z
    .object({
      method: z.string().optional(),
      path: z.string().optional(),
      headers: multiMap,
      queryStringParameters: multiMap,
      body: z.unknown().optional(),
    })
    .prefault({}),
  httpResponse: z.object({
    statusCode: numeric(z.int().min(200).max(599)).default(200),
    headers: multiMap,
    body: z.unknown().optional(),
  }),
  times: z.object({ remainingTimes: z.int().optional(), unlimited: z.boolean().optional() }).optional(),
});

export type Expectation = z.output<typeof expectationSchema>;

export interface MockRequest {
  method: string;
  url: URL;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

export async function readExpectations(path: string): Promise<Expectation[]> {
  const parsed = z.array(expectationSchema).safeParse([parseForEcho((await readJsonFile(path)).text)].flat());
  if (!parsed.success) throw new Error(`${basename(path)}: ${describeIssues(parsed.error)}`);
  return parsed.data;
}

const fieldsOf = (value: unknown) => Object(value) as Record<string, unknown>;

/** A text matches as it stands, or as a regular expression. */
function matchesText(wanted: string | undefined, actual: string): boolean {
  if (wanted === undefined || wanted === actual) return true;
  try {
    return new RegExp(`^(?:${wanted})$`, 's').test(actual);
  } catch {
    return false;
  }
}

function matchesAll(wanted: Record<string, string[]>, actualOf: (name: string) => string[]): boolean {
  return Object.entries(wanted).every(([name, list]) =>
    list.every((value) => actualOf(name).some((actual) => matchesText(value, actual))),
  );
}

/** Fields that the expectation leaves out, and the order within arrays, do not count. */
function containsJson(wanted: unknown, actual: unknown): boolean {
  if (Array.isArray(wanted)) {
    if (!Array.isArray(actual) || actual.length !== wanted.length) return false;
    return wanted.every((item) => actual.some((candidate) => containsJson(item, candidate)));
  }
  if (typeof wanted !== 'object' || wanted === null) return wanted === actual;
  return Object.entries(wanted).every(([key, value]) => containsJson(value, fieldsOf(actual)[key]));
}

function matchesJson(wanted: unknown, text: string, strict: boolean): boolean {
  try {
    const value: unknown = typeof wanted === 'string' ? parseForEcho(wanted) : wanted;
    return (strict ? isDeepStrictEqual : containsJson)(value, parseForEcho(text));
  } catch {
    return false;
  }
}

function matchesBody(wanted: unknown, body: Buffer): boolean {
  if (wanted === undefined) return true;
  const text = body.toString();
  if (typeof wanted === 'string') return wanted === text;
  const { type, string, subString, json, matchType, regex, base64Bytes } = fieldsOf(wanted);
  if (type === 'STRING') return subString ? text.includes(String(string)) : text === string;
  if (type === 'REGEX') return matchesText(String(regex), text);
  if (type === 'BINARY') return body.equals(Buffer.from(String(base64Bytes), 'base64'));
  return matchesJson(type === 'JSON' ? json : wanted, text, matchType === 'STRICT');
}

export function matches({ httpRequest: wanted }: Expectation, { method, url, headers, body }: MockRequest): boolean {
  return (
    matchesText(wanted.method?.toUpperCase(), method) &&
    matchesText(wanted.path, url.pathname) &&
    matchesAll(wanted.headers, (name) => [headers[name.toLowerCase()] ?? []].flat()) &&
    matchesAll(wanted.queryStringParameters, (name) => url.searchParams.getAll(name)) &&
    matchesBody(wanted.body, body)
  );
}

/** The bytes of a response's body, with the type that its form implies. */
export function responseBodyOf({ httpResponse: { body } }: Expectation): { bytes: Buffer | string; type?: string } {
  if (body === undefined || typeof body === 'string') return { bytes: body ?? '' };
  const { type, string, json, base64Bytes, contentType } = fieldsOf(body);
  const stated = typeof contentType === 'string' ? contentType : undefined;
  if (type === 'STRING') return { bytes: String(string), type: stated };
  if (type === 'BINARY') return { bytes: Buffer.from(String(base64Bytes), 'base64'), type: stated };
  const value = type === 'JSON' ? json : body;
  return { bytes: typeof value === 'string' ? value : stringifyEcho(value), type: 'application/json' };
}
