import { type Request, type RequestHandler, type Response, Router } from 'express';
import { bytesReader } from '../../../shared/http/body.js';
import { HttpError } from '../../../shared/http/errors.js';
import { parseForm } from '../../../shared/http/form.js';
import type { RateLimit } from '../../../shared/http/rate-limit.js';
import { type TokenRequest, tokenRequestSchema, type TokenResponse } from '../../../shared/protocol/tokens.js';
import type { Client, Clients } from '../../../shared/store/clients.js';
import type { AccessTokens } from './access-tokens.js';
import { GrantError, authenticateClient, scopesOfAssertion, scopesOfCredentials } from './grants.js';

type Grant = (fields: TokenRequest, claimedClient: Client | undefined) => Promise<{ client: Client; scopes: string[] }>;

const readBody = bytesReader(64 * 1024);

/** Clients send the fields in any mix of the query, the form and HTTP Basic. */
async function readFields(request: Request, response: Response): Promise<TokenRequest> {
  const query = new URL(request.url, 'http://ims').searchParams;
  const form = await parseForm(request, await readBody(request, response));
  const basic = /^basic +(\S+)$/i.exec(request.get('authorization') ?? '')?.[1];
  const [client_id, client_secret] = basic ? Buffer.from(basic, 'base64').toString().split(':') : [];
  return tokenRequestSchema.parse({ client_id, client_secret, ...Object.fromEntries([...query, ...form]) });
}

export function tokenRoutes(tokens: AccessTokens, clients: Clients, rateLimit: RateLimit): Router {
  const oauth: Grant = async (fields, claimedClient) => {
    if (fields.grant_type === 'authorization_code') {
      const client = await clients.byId((await clients.redeemSignInCode(fields.code ?? '')) ?? '');
      if (!client) throw new GrantError('invalid_grant', 'the sign-in code has been used, or has expired');
      return { client, scopes: client.scopes };
    }
    if (fields.grant_type !== 'client_credentials') {
      throw new GrantError(
        'unsupported_grant_type',
        'grant_type must be client_credentials, sent in a urlencoded or multipart form',
      );
    }
    const client = authenticateClient(claimedClient, fields);
    return { client, scopes: scopesOfCredentials(client, fields) };
  };

  const exchange: Grant = (fields, claimedClient) => {
    const client = authenticateClient(claimedClient, fields);
    return Promise.resolve({ client, scopes: scopesOfAssertion(client, fields) });
  };

  function tokenHandler(grant: Grant, unitsPerSecond: number): RequestHandler {
    return async (request, response) => {
      response.set('Cache-Control', 'no-store');
      try {
        const fields = await readFields(request, response);
        const claimedClient = await clients.byId(fields.client_id ?? '');
        // The key includes the address, so that a stranger who knows a client's id cannot use up its rate limit.
        rateLimit(`${claimedClient?.id ?? ''} ${request.socket.remoteAddress ?? ''}`);
        const { client, scopes } = await grant(fields, claimedClient);
        const expires_in = tokens.lifetimeSeconds * unitsPerSecond;
        response.json({
          access_token: tokens.issue(client, scopes),
          token_type: 'bearer',
          expires_in,
        } satisfies TokenResponse);
      } catch (error) {
        const unreadable = error instanceof HttpError && error.status === 400;
        if (!(error instanceof GrantError) && !unreadable) throw error;
        response.status(400).json({
          error: error instanceof GrantError ? error.code : 'invalid_request',
          error_description: error.message,
        });
      }
    };
  }

  return Router()
    .post(['/ims/token/v3', '/ims/token/v4'], tokenHandler(oauth, 1))
    .post(['/ims/exchange/v1/jwt', '/ims/exchange/jwt'], tokenHandler(exchange, 1000));
}
