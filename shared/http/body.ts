import { promisify } from 'node:util';
import express, { type Request, type RequestHandler, type Response } from 'express';
import { parseJson } from '../text/json.js';
import { HttpError } from './errors.js';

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
    return Buffer.isBuffer(request.body) ? request.body : Buffer.alloc(0);
  };
}

export interface JsonBody {
  /** Undefined for an empty body. */
  value: unknown;
  text: string;
}

export function jsonReader({ bodyBytes, bodyDepth }: { bodyBytes: number; bodyDepth: number }): ReadBody<JsonBody> {
  const readBytes = bytesReader(bodyBytes);
  return async (request, response) => {
    const bytes = await readBytes(request, response);
    if (!bytes.length) return { value: undefined, text: '' };
    const charset = /;\s*charset="?([\w-]+)/i.exec(request.headers['content-type'] ?? '')?.[1];
    try {
      return parseJson(bytes, { charset, maxDepth: bodyDepth });
    } catch (error) {
      throw new HttpError(400, `The request body cannot be read as JSON: ${(error as Error).message}`);
    }
  };
}
