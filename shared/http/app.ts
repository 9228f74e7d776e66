import express, { type ErrorRequestHandler, type Express, type RequestHandler } from 'express';
import type { Logger } from 'pino';
import { createIdMaker } from '../ids.js';
import { isUnavailable } from '../store/database.js';
import { HttpError } from './errors.js';
import { localsOf, requestIdOf, setRequestId } from './exchange.js';

const longestRequestId = 256;

export interface AppOptions {
  routes: RequestHandler[];
  logger: Logger;
  closing: AbortSignal;
  onAnswer: (status: number) => void;
}

/** What every route shares: request ids, the request log, and the one place that turns an error into an answer. */
export function createApp({ routes, logger, closing, onAnswer }: AppOptions): Express {
  const newRequestId = createIdMaker();
  const app = express().disable('x-powered-by').disable('etag');

  app.use((request, response, next) => {
    const began = performance.now();
    const sent = request.get('x-request-id');
    const usable = sent && sent.length <= longestRequestId ? sent : undefined;
    setRequestId(response, usable ?? newRequestId());
    localsOf(response).closing = closing;
    // Adobe's client appends paths to its base URL as text, so a base with a trailing slash asks for //register.
    if (request.url.startsWith('//')) request.url = request.url.replace(/^\/+/, '/');
    // The path alone: a query may hold a signature or a secret.
    const { method, path } = request;
    response.on('finish', () => {
      const status = response.statusCode;
      onAnswer(status);
      const entry = {
        requestId: requestIdOf(response),
        method,
        path,
        status,
        ms: Math.round(performance.now() - began),
      };
      logger[status >= 400 && status !== 429 ? 'info' : 'debug'](entry, 'request');
    });
    if (sent && !usable)
      throw new HttpError(400, `X-Request-Id is longer than the limit of ${longestRequestId} characters`);
    next();
  });
  app.use(routes);
  app.use((request) => {
    throw new HttpError(404, `There is no ${request.method} ${request.path}`);
  });
  app.use(answerError(logger));
  return app;
}

/** What to tell the caller of a thrown value. Undefined for a fault of the service's own. */
export function httpErrorOf(error: unknown): HttpError | undefined {
  if (error instanceof HttpError) return error;
  if (isUnavailable(error)) {
    return new HttpError(503, 'The database or the disk is unavailable. Try again shortly.', { 'Retry-After': '2' });
  }
  // Express marks its own refusals, such as a malformed escape in a path, with a 4xx status.
  const { status, message } = Object(error) as { status?: unknown; message?: unknown };
  return typeof status === 'number' && status >= 400 && status < 500
    ? new HttpError(status, String(message))
    : undefined;
}

function answerError(logger: Logger): ErrorRequestHandler {
  return (error: unknown, _request, response, _next) => {
    const requestId = requestIdOf(response);
    const { status, message, headers } =
      httpErrorOf(error) ??
      new HttpError(500, "An internal error occurred. The service's log has it under this request id.");
    if (status >= 500) logger.error({ requestId, err: error }, 'request failed');
    if (response.headersSent) return void response.destroy();
    response.status(status).set(headers);
    if (status === 429) response.end();
    else response.json({ ok: false, requestId, message });
  };
}
