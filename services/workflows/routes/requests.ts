import type { Request, Response } from 'express';
import type { z } from 'zod';
import { bytesReader } from '../../../shared/http/body.js';
import type { Caller } from '../../../shared/http/caller.js';
import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import { type FormParts, isMultipart, parseMultipart } from '../../../shared/http/form.js';
import { parseJson } from '../../../shared/text/json.js';
import { Scope } from '../../../shared/protocol/scopes.js';
import { decodeText } from '../../../shared/text/decode.js';
import type { LibraryTransaction } from '../../library/index.js';
import type { Context } from '../context.js';
import { checkSizeAndDepth } from '../model/document.js';

const maxBodyBytes = 256 * 1024;

/** GET needs the scope for reading assets, and everything else the one for writing them. */
export const callerOf = ({ authenticate }: Context, request: Request): Promise<Caller> =>
  authenticate(request, {
    scope: ['GET', 'HEAD'].includes(request.method) ? Scope.assetsRead : Scope.assetsWrite,
    bearerOnly: true,
  });

/** Runs a library transaction with the caller as its actor. */
export async function changeAs<Result>(
  context: Context,
  { orgId, clientId, name }: Caller,
  work: (tx: LibraryTransaction) => Promise<Result>,
): Promise<Result> {
  const result = await context.library.change(orgId, { clientId, name }, work);
  context.wake(orgId);
  return result;
}

/** The `:name` of a route, without the `.json` that AEM's clients add. An invalid name is a 404. */
export function nameIn(request: Request, what: string): string {
  const name = String(request.params.name).replace(/\.json$/, '');
  if (!/^[\w-]{1,100}$/.test(name)) throw new HttpError(404, `There is no such ${what}`);
  return name;
}

const parseParts = async (request: Request, body: Buffer): Promise<FormParts<Buffer>> =>
  isMultipart(request) ? parseMultipart(request, body) : [...new URLSearchParams(decodeText(body).trim())];

/** A repeated field gives a list, an empty one is absent, and each `metadata.NAME` goes into `metadata`. */
function fieldsOf(parts: FormParts<Buffer>): Record<string, unknown> {
  const fields = new Map<string, string[]>();
  for (const [name, value] of parts) {
    const text = typeof value === 'string' ? value : decodeText(value);
    if (text && !fields.get(name)?.push(text)) fields.set(name, [text]);
  }
  const entries = [...fields].map(([name, values]) => [name, values.length > 1 ? values : values[0]] as const);
  const metadata = entries.flatMap(([name, value]) =>
    /^metadata\./i.test(name) ? [[name.slice('metadata.'.length), value] as const] : [],
  );
  return { ...Object.fromEntries(entries), ...(metadata.length && { metadata: Object.fromEntries(metadata) }) };
}

function jsonOf(body: Buffer): unknown {
  try {
    const { value } = parseJson(body);
    checkSizeAndDepth(value);
    return value;
  } catch (error) {
    throw new HttpError(400, `The request body cannot be read as JSON: ${(error as Error).message}`);
  }
}

export function createBodyReaders() {
  const readBytes = bytesReader(maxBodyBytes);

  return {
    /** Reads a form, or the same fields as JSON. */
    async fields<Schema extends z.ZodType>(request: Request, response: Response, schema: Schema) {
      const body = await readBytes(request, response);
      const isJson = request.is('json') || /^\s*\{/.test(body.toString('latin1', 0, 100));
      return parseOrRefuse(schema, isJson ? jsonOf(body) : fieldsOf(await parseParts(request, body)));
    },

    /**
     * Reads a YAML or JSON document from the body, or from the form field `field`. If a form lacks that field, its
     * other fields make up the document. curl labels every body as a form, so the content decides whether it is one.
     */
    async document(request: Request, response: Response, field: string, fromForm: (fields: object) => object) {
      const body = await readBytes(request, response);
      if (!isMultipart(request) && !/^[\w.]+=/.test(body.toString('latin1', 0, 100))) return body;
      const parts = await parseParts(request, body);
      return parts.find(([name]) => name === field)?.[1] ?? JSON.stringify(fromForm(fieldsOf(parts)));
    },
  };
}

/** Removes the fields that a response adds to a document, so that the response can be sent back. */
export const withoutFields =
  (...names: string[]) =>
  (value: unknown): unknown =>
    typeof value === 'object' && value !== null && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).filter(([name]) => !names.includes(name)))
      : value;
