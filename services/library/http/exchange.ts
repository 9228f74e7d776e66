import type { Request, Response } from 'express';
import { z } from 'zod';
import type { BlobStore } from '../../../shared/store/blob-store.js';
import type { Authenticate } from '../../../shared/http/caller.js';
import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import { localsOf } from '../../../shared/http/exchange.js';
import type { Limits } from '../../../shared/protocol/limits.js';
import { Scope } from '../../../shared/protocol/scopes.js';
import { flag, numeric } from '../../../shared/protocol/values.js';
import { decodeText } from '../../../shared/text/decode.js';
import type { Reader, Repository, Writer } from '../store/repository.js';
import type { Actor } from '../types.js';

export interface RouteDependencies {
  repository: Repository;
  blobs: BlobStore;
  authenticate: Authenticate;
  limits: Limits;
  publicUrl: string;
}

/** One authenticated request. */
export interface Exchange extends RouteDependencies {
  request: Request;
  response: Response;
  actor: Actor;
  reader: Reader;
  write: <Result>(work: (writer: Writer) => Promise<Result>) => Promise<Result>;
  /** Assets that are outside their on and off times at this time are hidden. It is undefined with `includeOff`. */
  onAt: number | undefined;
}

const maxUserDataLength = 1024;
const maxPageSize = 1000;

export const visibilitySchema = z.object({
  includeOff: flag
    .default(false)
    .describe('Also shows what is before its on time or past its off time. Needs the write scope'),
});

export const pageSchema = z.object({
  offset: numeric(z.int().min(0).max(1e12)).default(0),
  limit: numeric(z.int().min(0))
    .transform((limit) => Math.min(limit, maxPageSize))
    .default(100)
    .describe('1000 at most'),
});

export const listingSchema = pageSchema.extend({ type: z.enum(['folder', 'asset', 'fragment']).optional() });

/** Node decodes headers as Latin-1, so this decodes the bytes again in the encoding that the client used. */
export function headerText(request: Request, name: string): string | undefined {
  const value = request.get(name);
  return value ? decodeText(Buffer.from(value, 'latin1')) : undefined;
}

export async function openExchange(
  dependencies: RouteDependencies,
  request: Request,
  response: Response,
): Promise<Exchange> {
  const scope = ['GET', 'HEAD'].includes(request.method) ? Scope.assetsRead : Scope.assetsWrite;
  const { clientId, name, orgId, scopes } = await dependencies.authenticate(request, { scope, bearerOnly: true });
  const { includeOff } = parseOrRefuse(visibilitySchema, request.query);
  if (includeOff && !scopes.includes(Scope.assetsWrite)) {
    throw new HttpError(403, `includeOff: the access token lacks the scope ${Scope.assetsWrite}`);
  }
  const userData = headerText(request, 'x-user-data');
  if (userData && userData.length > maxUserDataLength) {
    throw new HttpError(400, `X-User-Data is longer than the limit of ${maxUserDataLength} characters`);
  }
  const actor = { clientId, name, userData };
  return {
    ...dependencies,
    request,
    response: response.set('Cache-Control', 'no-store'),
    actor,
    reader: await dependencies.repository.read(orgId),
    write: (work) => dependencies.repository.write(orgId, actor, work, localsOf(response).closing),
    onAt: includeOff ? undefined : Date.now(),
  };
}

/** Waits until a copy, move or delete has ended, and throws its refusal. Without an id, it has ended already. */
export async function finishOperation({ repository, response }: Exchange, id: string | undefined): Promise<void> {
  const refusal = id && (await repository.waitForOperation(id, localsOf(response).closing));
  if (refusal) throw new HttpError(refusal.status, refusal.message);
}

/** Wraps a function that takes an `Exchange` as an Express handler. */
export const handlerFor =
  (dependencies: RouteDependencies) =>
  (answer: (exchange: Exchange) => Promise<void> | void) =>
  async (request: Request, response: Response): Promise<void> =>
    answer(await openExchange(dependencies, request, response));
