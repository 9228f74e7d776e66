import { STATUS_CODES } from 'node:http';
import type { ErrorRequestHandler, Response } from 'express';
import type { Logger } from 'pino';
import { BlobNotFoundError, BlobTooLargeError, IncompleteUploadError } from '../../../shared/store/blob-store.js';
import { httpErrorOf } from '../../../shared/http/app.js';
import { HttpError } from '../../../shared/http/errors.js';
import { localsOf, requestIdOf } from '../../../shared/http/exchange.js';
import { parentOf } from '../tree/paths.js';

/** Sends a status in the Assets API's format. `path` is the URL-encoded path of the resource. */
export function sendStatus(response: Response, status: number, path: string, message = STATUS_CODES[status]): void {
  response.status(status).json({
    class: 'core/response',
    properties: {
      path,
      location: `${path}.json`,
      parentLocation: `${parentOf(path)}.json`,
      'status.code': status,
      'status.message': message,
    },
  });
}

function toHttpError(error: unknown, response: Response): HttpError | undefined {
  if (error instanceof BlobTooLargeError) return new HttpError(413, error.message);
  if (error instanceof IncompleteUploadError) return new HttpError(409, error.message);
  if (error instanceof BlobNotFoundError) return new HttpError(404, 'The content has been removed');
  const known = httpErrorOf(error);
  if (known || !localsOf(response).closing.aborted) return known;
  return new HttpError(503, 'The service is shutting down. Try again shortly.', { 'Retry-After': '2' });
}

export function errorHandler(logger: Logger): ErrorRequestHandler {
  return (error: unknown, request, response, next) => {
    // The client disconnected, which caused this error. There is nobody to answer and nothing to log.
    if (request.socket.destroyed) return;
    const httpError = toHttpError(error, response);
    if (response.headersSent || httpError?.status === 429) {
      next(error);
      return;
    }
    const requestId = requestIdOf(response);
    if (!httpError) logger.error({ requestId, err: error }, 'request failed');
    const { status, message, headers } =
      httpError ?? new HttpError(500, `An internal error occurred. The service's log has it under ${requestId}.`);
    const path = request.method === 'GET' ? request.path.replace(/\.json$/, '') : request.path;
    sendStatus(response.set(headers), status, path, message);
  };
}
