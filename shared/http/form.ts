import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import busboy from 'busboy';
import type { Request } from 'express';
import { HttpError } from './errors.js';

/** The parts of a form, in order. A field's value is a string. */
export type FormParts<File> = [name: string, value: string | File][];

export interface MultipartOptions<File> {
  /** The body, if it has already been read from the request. */
  body?: Buffer;
  /** The limit for all fields together. Files do not count. */
  maxFieldBytes: number;
  /** Must consume the content, or reject. Its rejection becomes that of the whole form. */
  readFile: (content: Readable, info: { filename?: string; mimeType: string }) => Promise<File>;
}

/** Each part costs far more to parse than its few bytes suggest. */
const maxParts = 20_000;

function unreadable(error: unknown): HttpError {
  return new HttpError(400, `The form cannot be read: ${(error as Error).message}`);
}

export const isMultipart = (request: Request): boolean => Boolean(request.is('multipart/form-data'));

/** Parses a multipart body as a stream, so that a file need not fit in memory. */
export function readMultipart<File>(request: Request, options: MultipartOptions<File>): Promise<FormParts<File>> {
  const { body, maxFieldBytes, readFile } = options;
  return new Promise((resolve, reject) => {
    const parts: Promise<FormParts<File>[number]>[] = [];
    let fieldBytes = 0;
    let parser;
    try {
      parser = busboy({
        headers: request.headers,
        defParamCharset: 'utf8',
        limits: { fieldSize: maxFieldBytes, parts: maxParts + 1 },
      });
    } catch (error) {
      throw unreadable(error);
    }
    parser
      .on('field', (name, value) => {
        fieldBytes += Buffer.byteLength(`${name}=${value}`);
        if (fieldBytes <= maxFieldBytes) parts.push(Promise.resolve([name, value]));
        else reject(new HttpError(413, `The form's fields are larger than the limit of ${maxFieldBytes} bytes`));
      })
      .on('file', (name, content, info) => {
        // The stream may fail before `readFile` listens to it. The parser reports the same error.
        content.on('error', () => undefined);
        const part = readFile(content, info).then((file): [string, File] => [name, file]);
        part.catch(reject);
        parts.push(part);
      })
      .on('partsLimit', () => reject(new HttpError(413, `The form has more than the limit of ${maxParts} parts`)))
      .on('error', (error) => reject(unreadable(error)))
      .on('finish', () => void Promise.all(parts).then(resolve, reject));
    if (body) parser.end(body);
    else request.on('error', (error) => parser.destroy(error)).pipe(parser);
  });
}

/** The parts of a multipart body that is already in memory, and so already within a size limit. */
export function parseMultipart(request: Request, body: Buffer): Promise<FormParts<Buffer>> {
  const readFile = (content: Readable) => buffer(content).catch((error: unknown) => Promise.reject(unreadable(error)));
  return readMultipart(request, { body, maxFieldBytes: Infinity, readFile });
}

/** The fields of a urlencoded or multipart body, in order. Files are left out. */
export async function parseForm(request: Request, body: Buffer): Promise<URLSearchParams> {
  if (!isMultipart(request)) return new URLSearchParams(body.toString().trim());
  return new URLSearchParams(fieldsIn(await parseMultipart(request, body)));
}

export function fieldsIn<File>(parts: FormParts<File>): [name: string, value: string][] {
  return parts.filter((part): part is [string, string] => typeof part[1] === 'string');
}
