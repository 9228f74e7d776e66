import jwt from 'jsonwebtoken';
import { metascopes } from '../../../shared/protocol/scopes.js';
import type { TokenRequest } from '../../../shared/protocol/tokens.js';
import { type Client, hasSecret } from '../../../shared/store/clients.js';

/** An OAuth error. Its status is always 400, because only that makes Adobe's client try its next secret. */
export class GrantError extends Error {
  constructor(
    readonly code: string,
    description: string,
  ) {
    super(description);
  }
}

/** Adobe's client matches these descriptions word for word. */
export function authenticateClient(client: Client | undefined, { client_secret }: TokenRequest): Client {
  if (!client) throw new GrantError('invalid_client', 'invalid client_id parameter');
  if (!hasSecret(client, client_secret ?? ''))
    throw new GrantError('invalid_client', 'invalid client_secret parameter');
  return client;
}

/** Integrations made for Adobe list scopes that mean nothing here, so those are left out rather than refused. */
function grantedScopes(client: Client, wanted: readonly string[]): string[] {
  const scopes = client.scopes.filter((scope) => wanted.includes(scope));
  if (!scopes.length) throw new GrantError('invalid_scope', 'the client has none of the requested scopes');
  return scopes;
}

export function scopesOfCredentials(client: Client, { scope = '' }: TokenRequest): string[] {
  const wanted = scope.split(/[\s,]+/).filter(Boolean);
  return wanted.length ? grantedScopes(client, wanted) : client.scopes;
}

export function scopesOfAssertion(client: Client, { jwt_token }: TokenRequest): string[] {
  if (!jwt_token) throw new GrantError('invalid_request', 'missing jwt_token parameter');
  if (!client.publicKey)
    throw new GrantError(
      'invalid_client',
      'the client has no public key; make one with `renditor clients rotate --jwt`',
    );
  const claims = verify(jwt_token, client, client.publicKey);
  if (claims.exp === undefined) throw new GrantError('invalid_token', 'the JWT has no exp claim');
  // Only the suffixes are compared, because a proxy may expose the service under another origin.
  if (![claims.aud].flat().some((audience) => String(audience).endsWith(`/c/${client.id}`))) {
    throw new GrantError('invalid_token', `the JWT's aud claim must end in /c/${client.id}`);
  }
  const claimed = Object.keys(claims).filter((name) => claims[name] === true);
  const wanted = Object.entries(metascopes).filter(([name]) => claimed.some((it) => it.endsWith(`/s/${name}`)));
  return grantedScopes(
    client,
    wanted.flatMap(([, scopes]) => scopes),
  );
}

function verify(assertion: string, client: Client, publicKey: string): jwt.JwtPayload {
  try {
    const expected = { algorithms: ['RS256' as const], issuer: client.orgId, subject: client.accountId };
    return jwt.verify(assertion, publicKey, expected) as jwt.JwtPayload;
  } catch (error) {
    throw new GrantError('invalid_token', `the JWT was refused: ${(error as Error).message}`);
  }
}
