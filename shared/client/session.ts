import type { Credentials, TokenResponse } from '../protocol/tokens.js';
import { refusalOf } from './errors.js';
import { send } from './send.js';

/** Gives a fresh access token each time it is called. */
export type GetToken = () => Promise<string>;

/** Trades a form for an access token. */
export async function requestToken(url: string, fields: Record<string, string>, retryForMs: number): Promise<string> {
  const endpoint = `${url.replace(/\/+$/, '')}/ims/token/v3`;
  const response = await send(endpoint, { method: 'POST', body: new URLSearchParams(fields) }, retryForMs);
  if (!response.ok) throw await refusalOf('POST', endpoint, response);
  return ((await response.json()) as TokenResponse).access_token;
}

/** Tries each of the secrets in turn, as Adobe's client does. */
export function tokensFrom(
  { CLIENT_ID, CLIENT_SECRETS, SCOPES = [] }: Credentials,
  url: string,
  retryForMs: number,
): GetToken {
  const fields = { grant_type: 'client_credentials', client_id: CLIENT_ID, scope: SCOPES.join(',') };
  const trySecrets = ([client_secret = '', ...rest]: string[]): Promise<string> =>
    requestToken(url, { ...fields, client_secret }, retryForMs).catch((error: unknown) => {
      if (rest.length && (error as { status?: number }).status === 400) return trySecrets(rest);
      throw error;
    });
  return () => trySecrets(CLIENT_SECRETS);
}

interface Grant {
  headers: Record<string, string>;
  renewAt: number;
}

function grantOf(token: string): Grant {
  const payload = (token.split('.')[1] ?? '').replaceAll('-', '+').replaceAll('_', '/');
  const { client_id, org, iat, exp } = JSON.parse(atob(payload)) as {
    client_id: string;
    org: string;
    iat: number;
    exp: number;
  };
  return {
    headers: { authorization: `Bearer ${token}`, 'x-api-key': client_id, 'x-gw-ims-org-id': org },
    // By its length, not its end: this machine's clock may differ from the service's.
    renewAt: Date.now() + (exp - iat) * 800,
  };
}

/** Keeps one token, and renews it before it expires. Requests that need one at the same time share the fetch. */
export function createSession(getToken: GetToken) {
  let current: Grant | undefined;
  let fetching: Promise<Grant> | undefined;

  return {
    /** With `refused`, the headers that just got a 401, it makes sure of a newer token. */
    async headers(refused?: Record<string, string>): Promise<Record<string, string>> {
      if (!current || current.headers === refused || Date.now() >= current.renewAt) {
        current = await (fetching ??= getToken()
          .then(grantOf)
          .finally(() => (fetching = undefined)));
      }
      return current.headers;
    },
  };
}
