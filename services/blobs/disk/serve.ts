import type { Request, Response } from 'express';
import { HttpError } from '../../../shared/http/errors.js';
import { presentationOf } from '../presentation.js';
import { chunkBytes, type BlobFile } from './blob-file.js';
import type { Terms } from './grants.js';

/** The store shares its origin with the service's own pages, so even content that is opened gets no script and no origin. */
const contentPolicy = "sandbox; default-src 'none'; img-src 'self' data:; media-src 'self'; style-src 'unsafe-inline'";

/** The one range to send. Several ranges, a malformed one or one of another version get the whole (RFC 9110, 14.2). */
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

/** Sets the status and the headers. Gives the bytes to send, if any are due. */
function describe(request: Request, response: Response, file: BlobFile, terms: Terms) {
  const range = rangeOf(request, file);
  const { start, end } = range ?? { start: 0, end: file.size - 1 };
  const { type, disposition } = presentationOf(terms.type ?? file.contentType, terms.name);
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
  // A date cannot tell apart two writes within one second.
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

/** Resolves when the system has taken the chunk, or with false when the reader has hung up. */
function send(response: Response, chunk: Buffer): Promise<boolean> {
  // An answer that waits behind another on its connection is never told that it has closed.
  const { socket } = response.req;
  if (socket.destroyed) return Promise.resolve(false);
  return new Promise((resolve) => {
    const hungUp = () => resolve(false);
    socket.once('close', hungUp);
    response.write(chunk, (error) => {
      socket.off('close', hungUp);
      resolve(!error);
    });
  });
}

const mostSpareBuffers = 8;

/** Makes the function that answers a GET or a HEAD, and closes the file. */
export function createServe() {
  // Collecting a fresh buffer for each chunk costs about as much as sending it.
  const spare: Buffer[] = [];

  async function sendRange(response: Response, file: BlobFile, start: number, end: number): Promise<void> {
    let buffer: Buffer | undefined;
    const room = () => (buffer ??= spare.pop() ?? Buffer.allocUnsafeSlow(chunkBytes));
    for (let position = start; position <= end;) {
      const chunk = await file.read(position, end + 1 - position, room);
      // A write that failed may still hold the buffer, so it is not used again.
      if (!(await send(response, chunk))) return;
      position += chunk.length;
    }
    if (buffer && spare.length < mostSpareBuffers) spare.push(buffer);
  }

  return async (request: Request, response: Response, file: BlobFile, terms: Terms): Promise<void> => {
    try {
      const due = describe(request, response, file, terms);
      if (due) await sendRange(response, file, due.start, due.end);
      response.end();
    } finally {
      await file.close();
    }
  };
}
