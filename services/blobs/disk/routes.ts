import type { Request, RequestHandler, Response } from 'express';
import { codeOf } from './fs-errors.js';
import { quotaHeader } from '../../../shared/transfer/headers.js';
import { BlobQuotaError, BlobTooLargeError } from '../../../shared/store/blob-store.js';
import { HttpError } from '../../../shared/http/errors.js';
import type { Files } from './files.js';
import type { UrlSigner, UrlParams } from './signed-urls.js';
import { createServe } from './serve.js';

export const routePrefix = '/blobs/';

const methods = ['GET', 'HEAD', 'PUT', 'OPTIONS'];

/** Only the signature authorises a request, never a cookie, so any origin may use a URL that it was given. */
function allowAnyOrigin(response: Response): void {
  response.setHeader('Access-Control-Allow-Origin', '*');
  response.setHeader('Access-Control-Expose-Headers', '*');
}

function sendPreflight(request: Request, response: Response): void {
  response.set({
    'Access-Control-Allow-Methods': 'GET, HEAD, PUT, POST',
    'Access-Control-Allow-Headers': request.get('access-control-request-headers') ?? '*',
    'Access-Control-Max-Age': '7200',
  });
  response.status(204).end();
}

function toHttpError(error: unknown, request: Request): unknown {
  if (error instanceof BlobTooLargeError) return new HttpError(413, error.message);
  if (error instanceof BlobQuotaError) return new HttpError(413, error.message, { [quotaHeader]: error.setting });
  const code = codeOf(error);
  if (code === 'ENOSPC' || code === 'EDQUOT')
    return new HttpError(503, "The blob store's disk is full", { 'Retry-After': '5' });
  return request.readableAborted ? new HttpError(400, 'The upload was cut off') : error;
}

export function diskRoutes(files: Files, signer: UrlSigner, storeMaxBytes: number): RequestHandler {
  const serve = createServe();

  async function receive(request: Request, key: string, { part, max }: UrlParams): Promise<void> {
    const maxBytes = Math.min(storeMaxBytes, Number(max ?? Infinity));
    const statedSize = Number(request.get('content-length') ?? 0);
    if (statedSize > maxBytes) throw new BlobTooLargeError(maxBytes);
    // With Content-Range or Content-Encoding, the body is not the blob's content, so both are rejected.
    if (request.get('content-range')) throw new HttpError(400, 'Content-Range is not supported; upload in parts');
    if (!/^(identity)?$/i.test(request.get('content-encoding') ?? '')) {
      throw new HttpError(415, 'Content-Encoding is not supported; upload the content itself');
    }
    if (part && (await files.stat(key))) throw new HttpError(409, 'The upload is finished, and takes no more parts');

    // A failed write must not destroy the request, or the error response could not be sent.
    const chunks = request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>;
    const content = { chunks, contentType: request.get('content-type'), maxBytes, statedSize };
    await (part ? files.writePart(key, Number(part), content) : files.write(key, content));
  }

  async function handle(request: Request, response: Response, key: string, query: URLSearchParams): Promise<void> {
    if (request.method === 'PUT' || request.method === 'POST') {
      await receive(request, key, signer.check('PUT', key, query)).catch((error: unknown) => {
        request.resume();
        throw toHttpError(error, request);
      });
      response.status(201).end();
      return;
    }
    const params = signer.check('GET', key, query);
    const file = await files.open(key);
    if (!file)
      throw new HttpError(404, 'There is no such blob: it was never uploaded, is not committed, or has expired');
    await serve(request, response, file, params);
  }

  return (request, response, next) => {
    const { url, method } = request;
    // AEM's direct upload lets a client POST its parts. Any other POST here is another route's.
    const postsPart = method === 'POST' && /[?&]part=/.test(url);
    if (!url.startsWith(routePrefix) || !(methods.includes(method) || postsPart)) {
      next();
      return;
    }
    allowAnyOrigin(response);
    const queryAt = url.includes('?') ? url.indexOf('?') : url.length;
    const key = url.slice(routePrefix.length, queryAt);
    if (method === 'OPTIONS') sendPreflight(request, response);
    else handle(request, response, key, new URLSearchParams(url.slice(queryAt))).catch(next);
  };
}
