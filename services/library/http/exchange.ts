import type { Request, Response } from 'express';
import { z } from 'zod';
import type { BlobStore } from '../../../shared/store/blob-store.js';
import type { Authenticate } from '../../../shared/http/caller.js';
import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import type { Limits } from '../../../shared/protocol/limits.js';
import { Scope } from '../../../shared/protocol/scopes.js';
import { flag, numeric } from '../../../shared/protocol/values.js';
import { decodeText } from '../../../shared/text/decode.js';
import type { Reader, Repository, Writer } from '../store/repository.js';
import type { Actor } from '../types.js';

export interface Site {
  repository: Repository;
  blobs: BlobStore;
  authenticate: Authenticate;
  limits: Limits;
  publicUrl: string;
}

/** One authenticated request. */
export interface Exchange extends Site {
  request: Request;
  response: Response;
  actor: Actor;
  reader: Reader;
  write: <Result>(work: (writer: Writer) => Promise<Result>) => Promise<Result>;
  /** What is not on at this time does not exist. Absent when the caller asked to see that too. */
  onAt: number | undefined;
}

const longestUserData = 1024;
const highestLimit = 1000;

export const visibilitySchema = z.object({
  includeOff: flag
    .default(false)
    .describe('Also shows what is before its on time or past its off time. Needs the write scope'),
});

export const pageSchema = z.object({
  offset: numeric(z.int().min(0).max(1e12)).default(0),
  limit: numeric(z.int().min(0))
    .transform((limit) => Math.min(limit, highestLimit))
    .default(100)
    .describe('1000 at most'),
});

export const listingSchema = pageSchema.extend({ type: z.enum(['folder', 'asset', 'fragment']).optional() });

/** Node gives a header's bytes as Latin-1, whatever they were sent in. */
export function headerText(request: Request, name: string): string | undefined {
  const value = request.get(name);
  return value ? decodeText(Buffer.from(value, 'latin1')) : undefined;
}

export async function openExchange(site: Site, request: Request, response: Response): Promise<Exchange> {
  const scope = ['GET', 'HEAD'].includes(request.method) ? Scope.assetsRead : Scope.assetsWrite;
  const { clientId, name, orgId, scopes } = await site.authenticate(request, { scope, bearerOnly: true });
  const { includeOff } = parseOrRefuse(visibilitySchema, request.query);
  if (includeOff && !scopes.includes(Scope.assetsWrite)) {
    throw new HttpError(403, `includeOff: the access token lacks the scope ${Scope.assetsWrite}`);
  }
  const userData = headerText(request, 'x-user-data');
  if (userData && userData.length > longestUserData) {
    throw new HttpError(400, `X-User-Data is longer than the limit of ${longestUserData} characters`);
  }
  const actor = { clientId, name, userData };
  return {
    ...site,
    request,
    response: response.set('Cache-Control', 'no-store'),
    actor,
    reader: await site.repository.read(orgId),
    write: (work) => site.repository.write(orgId, actor, work),
    onAt: includeOff ? undefined : Date.now(),
  };
}

/** Makes a route's handler from one that takes an exchange. */
export const handlerFor =
  (site: Site) =>
  (answer: (exchange: Exchange) => Promise<void> | void) =>
  async (request: Request, response: Response): Promise<void> =>
    answer(await openExchange(site, request, response));
