import { createServer, IncomingMessage, type ServerOptions, ServerResponse } from 'node:http';
import express, { type ErrorRequestHandler, type Express, type RequestHandler } from 'express';
import type { Logger } from 'pino';
import { createIdMaker } from '../ids.js';
import { isUnavailable } from '../store/database.js';
import { HttpError } from './errors.js';
import { localsOf, requestIdOf, setRequestId } from './exchange.js';

const maxRequestIdLength = 256;

export interface AppOptions {
  routes: RequestHandler[];
  logger: Logger;
  closing: AbortSignal;
  onResponse: (status: number) => void;
}

/** The Express app. It assigns request ids, logs requests, and turns every thrown error into a response. */
export function createApp({ routes, logger, closing, onResponse }: AppOptions): Express {
  const newRequestId = createIdMaker();
  const app = express().disable('x-powered-by').disable('etag');

  app.use((request, response, next) => {
    const startedAt = performance.now();
    const sent = request.get('x-request-id');
    const usable = sent && sent.length <= maxRequestIdLength ? sent : undefined;
    setRequestId(response, usable ?? newRequestId());
    localsOf(response).closing = closing;
    // Adobe's client appends paths to its base URL as text, so a base with a trailing slash asks for //register.
    if (request.url.startsWith('//')) request.url = request.url.replace(/^\/+/, '/');
    // Only the path is logged, because a query may hold a signature or a secret.
    const { method, path } = request;
    response.on('finish', () => {
      const status = response.statusCode;
      onResponse(status);
      const entry = {
        requestId: requestIdOf(response),
        method,
        path,
        status,
        ms: Math.round(performance.now() - startedAt),
      };
      logger[status >= 400 && status !== 429 ? 'info' : 'debug'](entry, 'request');
    });
    if (sent && !usable)
      throw new HttpError(400, `X-Request-Id is longer than the limit of ${maxRequestIdLength} characters`);
    next();
  });
  app.use(routes);
  app.use((request) => {
    throw new HttpError(404, `There is no ${request.method} ${request.path}`);
  });
  app.use(errorHandler(logger));
  return app;
}

/** Maps a thrown value to the error that the caller sees. Returns undefined for an internal error. */
export function httpErrorOf(error: unknown): HttpError | undefined {
  if (error instanceof HttpError) return error;
  if (isUnavailable(error)) {
    return new HttpError(503, 'The database or the disk is unavailable. Try again shortly.', { 'Retry-After': '2' });
  }
  // Express's own errors, such as a malformed escape in a path, and `JobExpiredError` carry a 4xx status.
  const { status, message } = Object(error) as { status?: unknown; message?: unknown };
  return typeof status === 'number' && status >= 400 && status < 500
    ? new HttpError(status, String(message))
    : undefined;
}

function errorHandler(logger: Logger): ErrorRequestHandler {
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

/**
 * A server that can listen before its app exists. Requests wait until `serve` is called. Express sets the prototype of
 * each request and response, which makes V8 deoptimise all code that touches them. The subclasses here already have
 * Express's prototypes, so that step changes nothing.
 */
export function createAppServer(options: ServerOptions = {}) {
  class AppRequest extends IncomingMessage {}
  class AppResponse<Request extends IncomingMessage> extends ServerResponse<Request> {}

  const pending: [IncomingMessage, ServerResponse][] = [];
  let handle = (request: IncomingMessage, response: ServerResponse): unknown => pending.push([request, response]);
  const server = createServer(
    { ...options, IncomingMessage: AppRequest, ServerResponse: AppResponse },
    (request, response) => void handle(request, response),
  );

  function serve(app: Express): void {
    app.request = Object.setPrototypeOf(AppRequest.prototype, app.request) as Express['request'];
    app.response = Object.setPrototypeOf(AppResponse.prototype, app.response) as Express['response'];
    handle = app;
    for (const exchange of pending.splice(0)) handle(...exchange);
  }

  return { server, serve };
}
