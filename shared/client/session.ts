import type { Credentials, TokenResponse } from '../protocol/tokens.js';
import { RenditorError } from './errors.js';
import { readJson, retrying, send } from './send.js';

/** Gives a fresh access token each time it is called. */
export type GetToken = () => Promise<string>;

/** What `renditor clients create --jwt --json` prints. Its id and secret are all that this client needs. */
export interface JwtCredentials {
  technicalAccount: { clientId: string; clientSecret: string };
  url?: string;
}

/** Posts the fields to the token endpoint, and returns the access token. */
export async function requestToken(url: string, fields: Record<string, string>, retryForMs = 0): Promise<string> {
  const endpoint = `${url.replace(/\/+$/, '')}/ims/token/v3`;
  const request = { method: 'POST', url: endpoint, body: new URLSearchParams(fields), timeoutMs: 30_000 };
  return (await retrying(() => send(request, readJson<TokenResponse>), retryForMs)).access_token;
}

const isText = (value: unknown): value is string => typeof value === 'string';

/** Reads OAuth or JWT credentials. They come from a file, so their shape is checked. */
export function credentialsIn(value: unknown): Credentials {
  const { CLIENT_ID, CLIENT_SECRETS, SCOPES, technicalAccount } = Object(value) as Record<string, unknown>;
  const { clientId, clientSecret } = Object(technicalAccount) as Record<string, unknown>;
  const id = CLIENT_ID ?? clientId;
  const secrets = [CLIENT_SECRETS ?? clientSecret].flat().filter(isText);
  if (!isText(id) || !secrets.length) throw new TypeError('The credentials need a CLIENT_ID and CLIENT_SECRETS');
  return { CLIENT_ID: id, CLIENT_SECRETS: secrets, SCOPES: [SCOPES].flat().filter(isText) };
}

/** Tries each of the secrets in turn, as Adobe's client does. */
export function tokensFrom({ CLIENT_ID, CLIENT_SECRETS, SCOPES = [] }: Credentials, url: string): GetToken {
  const fields = { grant_type: 'client_credentials', client_id: CLIENT_ID, scope: SCOPES.join(',') };
  const trySecrets = ([client_secret = '', ...rest]: string[]): Promise<string> =>
    requestToken(url, { ...fields, client_secret }).catch((error: unknown) => {
      if (rest.length && error instanceof RenditorError && error.status === 400) return trySecrets(rest);
      throw error;
    });
  return () => trySecrets(CLIENT_SECRETS);
}

interface TokenHeaders {
  headers: Record<string, string>;
  renewAt: number;
}

function claimsOf(token: string): { client_id: string; org: string; iat: number; exp: number } {
  try {
    const payload = (token.split('.')[1] ?? '').replaceAll('-', '+').replaceAll('_', '/');
    const bytes = Uint8Array.from(atob(payload), (character) => character.charCodeAt(0));
    return JSON.parse(new TextDecoder().decode(bytes)) as ReturnType<typeof claimsOf>;
  } catch {
    throw new TypeError('The access token is not one that Renditor issued');
  }
}

function headersOf(token: string): TokenHeaders {
  const { client_id, org, iat, exp } = claimsOf(token);
  return {
    headers: { authorization: `Bearer ${token}`, 'x-api-key': client_id, 'x-gw-ims-org-id': org },
    // Renewal is due at 80% of the token's lifetime. Its expiry time is not used, since the clocks may differ.
    renewAt: Date.now() + (exp - iat) * 800,
  };
}

/** Keeps one token, and renews it before it expires. Requests that need one at the same time share the fetch. */
export function createSession(getToken: GetToken) {
  let current: TokenHeaders | undefined;
  let fetching: Promise<TokenHeaders> | undefined;

  return {
    /** Pass the headers that just got a 401 as `refused` to get a newer token. */
    async headers(refused?: Record<string, string>): Promise<Record<string, string>> {
      if (!current || current.headers === refused || Date.now() >= current.renewAt) {
        current = await (fetching ??= getToken()
          .then(headersOf)
          .finally(() => (fetching = undefined)));
      }
      return current.headers;
    },
  };
}
