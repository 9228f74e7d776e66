import { createServer, IncomingMessage, type ServerOptions, ServerResponse } from 'node:http';
import type { Express } from 'express';

/**
 * A server that may listen before its app exists. Requests wait until `serve` is called.
 *
 * Express changes the prototype of each request and response, after which V8 runs all code that touches them, Node's
 * own included, on its slow paths. These are born with that prototype, so there is nothing to change.
 */
export function createAppServer(options: ServerOptions = {}) {
  class AppRequest extends IncomingMessage {}
  class AppResponse<Request extends IncomingMessage> extends ServerResponse<Request> {}

  const early: [IncomingMessage, ServerResponse][] = [];
  let answer = (request: IncomingMessage, response: ServerResponse): unknown => early.push([request, response]);
  const server = createServer(
    { ...options, IncomingMessage: AppRequest, ServerResponse: AppResponse },
    (request, response) => void answer(request, response),
  );

  function serve(app: Express): void {
    app.request = Object.setPrototypeOf(AppRequest.prototype, app.request) as Express['request'];
    app.response = Object.setPrototypeOf(AppResponse.prototype, app.response) as Express['response'];
    answer = app;
    for (const exchange of early.splice(0)) answer(...exchange);
  }

  return { server, serve };
}
