import { expect, it } from 'vitest';
import { clientCacheMs } from '../../../shared/store/clients.js';
import { createAccessTokens } from './access-tokens.js';
import { createAuthenticate } from './authenticate.js';

it('refuses a client that was revoked while the process stood still', async () => {
  let client = { id: 'a', orgId: 'org', generation: 1, scopes: [] };
  const tokens = createAccessTokens(btoa('a key'), 60);
  const authenticate = createAuthenticate(tokens, { byId: async () => client }, () => undefined);
  const headers = new Map([['authorization', `Bearer ${tokens.issue(client, [])}`]]);
  const call = () => authenticate(headers, { bearerOnly: true });
  await Promise.all([call(), call()]);

  client = undefined;
  // No timer runs meanwhile.
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, clientCacheMs + 10);
  await expect(call()).rejects.toThrow('has been revoked');
});
