import type { Request } from 'express';
import { LRUCache } from 'lru-cache';
import type { Authenticate } from '../../../shared/http/caller.js';
import { HttpError } from '../../../shared/http/errors.js';
import { localsOf } from '../../../shared/http/exchange.js';
import type { RateLimit } from '../../../shared/http/rate-limit.js';
import { type Client, clientCacheMs, type Clients } from '../../../shared/store/clients.js';
import type { AccessTokens } from './access-tokens.js';

const unauthorised = (message: string) => new HttpError(401, message, { 'WWW-Authenticate': 'Bearer' });

export function createAuthenticate(tokens: AccessTokens, clients: Clients, rateLimit: RateLimit): Authenticate {
  const clientCache = new LRUCache<string, Promise<Client | undefined>>({
    max: 1000,
    ttl: clientCacheMs,
    // By default the cache reuses its clock reading until a timer fires, which after a stall would serve stale rows.
    ttlResolution: 0,
    memoMethod: (id) => clients.byId(id),
  });

  return async (request, { scope, bearerOnly = false }) => {
    const token = /^bearer +(\S+)$/i.exec(request.get('authorization') ?? '')?.[1];
    if (!token) throw unauthorised('The Authorization header must hold a bearer token');
    const claims = tokens.verify(token);
    let client = await clientCache.memo(claims.client_id);
    // A token that is newer than the cached row means that the secret has just been rotated.
    if (client && client.generation < claims.generation)
      client = await clientCache.memo(claims.client_id, { forceRefresh: true });
    if (client?.generation !== claims.generation) throw unauthorised('The access token has been revoked');
    checkHeaders(request, client, bearerOnly);

    const scopes = claims.scope.split(',').filter((it) => client.scopes.includes(it));
    if (scope && !scopes.includes(scope)) throw new HttpError(403, `The access token lacks the scope ${scope}`);
    rateLimit(client.id);
    if (request.res) localsOf(request.res).clientId = client.id;
    return { clientId: client.id, name: client.name, orgId: client.orgId, scopes, groups: client.groups };
  };
}

function checkHeaders(request: Request, client: Client, optional: boolean): void {
  const apiKey = request.get('x-api-key');
  if (apiKey === undefined ? !optional : apiKey !== client.id) {
    throw unauthorised("The x-api-key header must hold the client id of the token's client");
  }
  // Adobe's client sends both names to the service, and only the second to the journal.
  const organisations = [request.get('x-gw-ims-org-id'), request.get('x-ims-org-id')].filter((it) => it !== undefined);
  if ((!organisations.length && !optional) || organisations.some((it) => it !== client.orgId)) {
    throw unauthorised("The x-gw-ims-org-id header must hold the organisation id of the token's client");
  }
}
