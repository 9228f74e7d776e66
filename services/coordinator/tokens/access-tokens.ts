import { createSecretKey, randomUUID } from 'node:crypto';
import jwt from 'jsonwebtoken';
import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { HttpError } from '../../../shared/http/errors.js';
import type { Client } from '../../../shared/store/clients.js';

const claimsSchema = z.object({
  client_id: z.string(),
  org: z.string(),
  scope: z.string(),
  generation: z.number(),
  exp: z.number(),
});

export type Claims = z.output<typeof claimsSchema>;

const algorithm = 'HS256';
const expired = () => new HttpError(401, 'The access token has expired');

export function createAccessTokens(secret: string, lifetimeSeconds: number) {
  const key = createSecretKey(Buffer.from(secret, 'base64'));

  function check(token: string): Claims {
    try {
      return claimsSchema.parse(jwt.verify(token, key, { algorithms: [algorithm] }));
    } catch (error) {
      throw error instanceof jwt.TokenExpiredError
        ? expired()
        : new HttpError(401, 'The access token is not one that this service signed');
    }
  }
  const verified = new LRUCache<string, Claims>({ max: 1000 });

  return {
    lifetimeSeconds,

    issue(client: Client, scopes: readonly string[]): string {
      // Adobe's client reads `client_id` out of the token, and sends it to the journal as its API key.
      const claims = {
        client_id: client.id,
        org: client.orgId,
        scope: scopes.join(','),
        generation: client.generation,
      };
      // The id tells apart two readers that got their tokens in the same second.
      return jwt.sign(claims, key, { algorithm, expiresIn: lifetimeSeconds, jwtid: randomUUID() });
    },

    /** Checks the algorithm, the signature and the expiry. */
    verify(token: string): Claims {
      const claims = verified.get(token) ?? check(token);
      verified.set(token, claims);
      if (claims.exp * 1000 <= Date.now()) throw expired();
      return claims;
    },
  };
}

export type AccessTokens = ReturnType<typeof createAccessTokens>;
