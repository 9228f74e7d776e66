import type { Request, Response } from 'express';
import { HttpError } from '../../../shared/http/errors.js';
import { safeContentHeaders } from '../content-type.js';
import { chunkBytes, type BlobFile } from './blob-file.js';
import type { UrlParams } from './signed-urls.js';

/** The store shares its origin with the console, so a blob that is opened in a tab is sandboxed. */
const contentPolicy = "sandbox; default-src 'none'; img-src 'self' data:; media-src 'self'; style-src 'unsafe-inline'";

/** The range to send. Multiple ranges, a malformed one or a stale If-Range get the whole blob (RFC 9110, 14.2). */
function rangeOf(request: Request, { size, etag }: BlobFile): { start: number; end: number } | undefined {
  const ifRange = request.get('if-range');
  if (!request.get('range')?.startsWith('bytes=') || (ifRange !== undefined && ifRange !== `"${etag}"`))
    return undefined;
  const ranges = request.range(size, { combine: true });
  if (ranges === -1) {
    throw new HttpError(416, `The range lies outside the blob's ${size} bytes`, { 'Content-Range': `bytes */${size}` });
  }
  return typeof ranges === 'object' && ranges.length === 1 ? ranges[0] : undefined;
}

/** Sets the status and the headers. Returns the byte range to send, or undefined when there is no body. */
function writeHeaders(request: Request, response: Response, file: BlobFile, params: UrlParams) {
  const range = rangeOf(request, file);
  const { start, end } = range ?? { start: 0, end: file.size - 1 };
  const { type, disposition } = safeContentHeaders(params.type ?? file.contentType, params.name);
  response.set({
    ETag: `"${file.etag}"`,
    'Last-Modified': file.modified.toUTCString(),
    'Cache-Control': 'private, no-cache',
    'Accept-Ranges': 'bytes',
    'Content-Security-Policy': contentPolicy,
    'X-Content-Type-Options': 'nosniff',
    'Cross-Origin-Resource-Policy': 'cross-origin',
    'Referrer-Policy': 'no-referrer',
  });
  // Only the ETag is trusted, since Last-Modified cannot tell apart two writes within one second.
  if (request.get('if-none-match') && request.fresh) {
    response.status(304);
    return undefined;
  }
  // Express's own setter would add a charset that the content may not have.
  response.setHeader('Content-Type', type);
  response.setHeader('Content-Disposition', disposition);
  response.setHeader('Content-Length', end - start + 1);
  if (range) response.status(206).set('Content-Range', `bytes ${start}-${end}/${file.size}`);
  return request.method === 'HEAD' ? undefined : { start, end };
}

/** Resolves to true when the chunk is written, and to false when the client has disconnected. */
function send(response: Response, chunk: Buffer): Promise<boolean> {
  // A pipelined response that is queued behind another gets no close event, so this listens on the socket.
  const { socket } = response.req;
  if (socket.destroyed) return Promise.resolve(false);
  return new Promise((resolve) => {
    const onClose = () => resolve(false);
    socket.once('close', onClose);
    response.write(chunk, (error) => {
      socket.off('close', onClose);
      resolve(!error);
    });
  });
}

const maxPooledBuffers = 8;

/** Makes the function that answers a GET or a HEAD, and closes the file. */
export function createServe() {
  // Buffers are reused, because garbage-collecting one for each chunk costs about as much as sending it.
  const pool: Buffer[] = [];

  async function sendRange(response: Response, file: BlobFile, start: number, end: number): Promise<void> {
    let buffer: Buffer | undefined;
    const allocate = () => (buffer ??= pool.pop() ?? Buffer.allocUnsafeSlow(chunkBytes));
    for (let position = start; position <= end;) {
      const chunk = await file.read(position, end + 1 - position, allocate);
      // A write that failed may still hold the buffer, so it is not used again.
      if (!(await send(response, chunk))) return;
      position += chunk.length;
    }
    if (buffer && pool.length < maxPooledBuffers) pool.push(buffer);
  }

  return async (request: Request, response: Response, file: BlobFile, params: UrlParams): Promise<void> => {
    try {
      const range = writeHeaders(request, response, file, params);
      if (range) await sendRange(response, file, range.start, range.end);
      response.end();
    } finally {
      await file.close();
    }
  };
}
