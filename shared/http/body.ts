import { promisify } from 'node:util';
import express, { type Request, type RequestHandler, type Response } from 'express';
import { throttleLargePayload } from '../large-payloads.js';
import { defaultLimits } from '../protocol/limits.js';
import { parseJson } from '../text/json.js';
import { HttpError } from './errors.js';
import { localsOf } from './exchange.js';

export type ReadBody<Body> = (request: Request, response: Response) => Promise<Body>;

/** Reads and decompresses a whole body. Call it after authentication, so that anonymous requests use no memory. */
export function bytesReader(maxBytes: number): ReadBody<Buffer> {
  const raw: RequestHandler = express.raw({ type: () => true, limit: maxBytes });
  const tooLarge = () => new HttpError(413, `The request body is larger than the limit of ${maxBytes} bytes`);
  const read = promisify(raw);
  return async (request, response) => {
    if (Number(request.headers['content-length']) > maxBytes) throw tooLarge();
    await read(request, response).catch((error: unknown) => {
      const { status = 400, message } = error as Error & { status?: number };
      throw status === 413 ? tooLarge() : new HttpError(status, `The request body cannot be read: ${message}`);
    });
    const body = Buffer.isBuffer(request.body) ? request.body : Buffer.alloc(0);
    // The caller is about to parse it.
    await throttleLargePayload(localsOf(response).clientId ?? '', body.length);
    return body;
  };
}

export interface JsonBody {
  /** Undefined for an empty body. */
  value: unknown;
  text: string;
}

export function jsonReader(
  { bodyBytes, bodyDepth }: { bodyBytes: number; bodyDepth: number },
  maxValues?: number,
): ReadBody<JsonBody> {
  const readBytes = bytesReader(bodyBytes);
  // Parsing takes time by the number of values rather than by their size, and a job's request is parsed many times.
  const scale = Math.ceil(bodyBytes / defaultLimits.bodyBytes);
  const shape = {
    maxDepth: bodyDepth,
    maxValues: maxValues ?? 1_200_000 * scale,
    maxNodes: 250_000 * scale,
    maxKeys: 100_000 * scale,
  };
  return async (request, response) => {
    const bytes = await readBytes(request, response);
    if (!bytes.length) return { value: undefined, text: '' };
    const charset = /;\s*charset="?([\w-]+)/i.exec(request.headers['content-type'] ?? '')?.[1];
    try {
      return parseJson(bytes, { charset, ...shape });
    } catch (error) {
      throw new HttpError(400, `The request body cannot be read as JSON: ${(error as Error).message}`);
    }
  };
}
