import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import express from 'express';
import { blobUrlRoutes, createDiskBlobs } from '../../services/blobs/index.js';
import { HttpError } from '../../shared/http/errors.js';
import { scratch } from './scratch.js';

/** The built-in store behind a real server, without the rest of the service. A request's client is its `x-api-key`. */
export async function startDiskBlobs(maxBytes: number, directory = scratch(), options = {}) {
  const app = express();
  const server = createServer({ keepAliveTimeout: 600_000 }, app).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const { store, routes } = createDiskBlobs({
    directory,
    publicUrl: `${url}/`,
    secret: 'a secret for tests',
    maxBytes,
    ...options,
  });

  const authenticate = async (request, { scope }) => {
    const clientId = request.get('x-api-key');
    if (!clientId) throw new HttpError(401, `No token for ${scope}`);
    return { clientId, name: clientId, orgId: 'org', scopes: [scope], groups: [] };
  };
  app.use(routes, express.json(), (_request, response, next) => {
    response.locals.requestId = 'request-1';
    next();
  });
  app.use(blobUrlRoutes({ store, authenticate, maxSeconds: 600 }));
  app.use((error, _request, response, _next) => {
    response
      .status(error.status ?? 500)
      .set(error.headers ?? {})
      .json({ ok: false, message: error.message });
  });
  return { url, store, directory, app, stop: () => void server.close().closeAllConnections() };
}
