import { Router } from 'express';
import type { Logger } from 'pino';
import { HttpError } from '../../../shared/http/errors.js';
import type { Entity } from '../../../shared/protocol/library.js';
import { original } from '../files/files.js';
import { rootPath } from '../tree/paths.js';
import { addressOf, apiRoot, decodePath, requireVisible } from './address.js';
import { completeUpload } from './complete-upload.js';
import { sendRendition } from './download.js';
import { type Exchange, handlerFor, type RouteDependencies } from './exchange.js';
import { libraryRoot, libraryRoutes } from './library-routes.js';
import { deleteNode, getNode, postNode, putNode } from './nodes.js';
import { servePart } from './parts.js';
import { copyOrMove } from './copy-move.js';
import { link } from './siren.js';
import { errorHandler } from './status.js';
import { initiateUpload, type UploadOptions } from './uploads.js';

const methods = new Map(
  Object.entries({
    GET: getNode,
    HEAD: getNode,
    POST: postNode,
    PUT: putNode,
    DELETE: deleteNode,
    COPY: copyOrMove,
    MOVE: copyOrMove,
  }),
);

async function serveAssets(exchange: Exchange): Promise<void> {
  const { method, path } = exchange.request;
  const rest = path.slice(apiRoot.length);
  const address = await addressOf(exchange.reader, decodePath(rest === '.json' ? '' : rest));
  if (address.part.length) return servePart(exchange, address);
  const handler = methods.get(method);
  if (!handler) throw new HttpError(405, `There is no ${method} here`, { Allow: [...methods.keys()].join(', ') });
  await handler(exchange, address.path);
}

function describeApi(exchange: Exchange): void {
  const others = ['search', 'profiles', 'models', 'reprocess', 'changes'];
  exchange.response.json({
    class: ['core/services'],
    properties: { name: 'api' },
    links: [
      link(exchange, 'self', '/api.json'),
      link(exchange, 'assets', `${apiRoot}.json`),
      ...others.map((name) => link(exchange, name, `${libraryRoot}/${name}`)),
    ],
  } satisfies Entity);
}

const damPath = ({ request }: Exchange, selector = ''): string =>
  decodePath(request.path.slice(rootPath.length, request.path.length - selector.length));

async function sendBinary(exchange: Exchange): Promise<void> {
  await sendRendition(exchange, await requireVisible(exchange.reader, damPath(exchange), exchange.onAt), original);
}

/** Every route of the library. Errors are sent in the Assets API's format. */
export function assetRoutes(dependencies: RouteDependencies, uploads: UploadOptions, logger: Logger): Router {
  const handle = handlerFor(dependencies);
  return Router()
    .get('/api.json', handle(describeApi))
    .all(/^\/api\/assets(?:\.json|\/.*)?$/, handle(serveAssets))
    .post(
      /^\/content\/dam(?:\/.*)?\.initiateUpload\.json$/,
      handle((exchange) => initiateUpload(exchange, damPath(exchange, '.initiateUpload.json'), uploads)),
    )
    .post(
      /^\/content\/dam(?:\/.*)?\.completeUpload\.json$/,
      handle((exchange) => completeUpload(exchange, uploads)),
    )
    .get(/^\/content\/dam\/.+$/, handle(sendBinary))
    .use(libraryRoutes(dependencies), errorHandler(logger));
}
