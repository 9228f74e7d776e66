import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import jwt from 'jsonwebtoken';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { rawClient } from './support/raw-client.js';
import { scratch } from './support/scratch.js';
import { renditor, serve } from './support/service.js';

const dataDir = scratch();
let service, app, other, signer;

beforeAll(async () => {
  service = await serve({ dataDir, args: ['--log-level', 'debug'] });
  [app, other, signer] = await Promise.all([
    service.credentials('app'),
    service.credentials('other'),
    service.credentials('signer', '--jwt'),
  ]);
});
afterAll(() => service.stop());

async function post(path, fields, { multipart = false, headers = {} } = {}) {
  const body = multipart ? new FormData() : new URLSearchParams();
  for (const [name, value] of Object.entries(fields)) body.append(name, value);
  const response = await fetch(service.url + path, { method: 'POST', body, headers });
  return { status: response.status, body: await response.json() };
}

const secretOf = (integration) => ({
  grant_type: 'client_credentials',
  client_id: integration.CLIENT_ID,
  client_secret: integration.CLIENT_SECRETS[0],
});

describe('client credentials', () => {
  it.each([
    ['/ims/token/v3', false],
    ['/ims/token/v3', true],
    ['/ims/token/v4', false],
    ['/ims/token/v4', true],
  ])('%s gives a token (multipart: %s)', async (path, multipart) => {
    const { status, body } = await post(path, secretOf(app), { multipart });
    expect([status, body.token_type, body.expires_in]).toEqual([200, 'bearer', 86_400]);
    expect(jwt.decode(body.access_token)).toMatchObject({ client_id: app.CLIENT_ID, org: app.ORG_ID });
  });

  it('takes the id from the query, or both from HTTP Basic', async () => {
    const { client_id, client_secret, grant_type } = secretOf(app);
    expect((await post(`/ims/token/v4?client_id=${client_id}`, { client_secret, grant_type })).status).toBe(200);
    const authorization = `Basic ${btoa(`${client_id}:${client_secret}`)}`;
    expect((await post('/ims/token/v3', { grant_type }, { headers: { authorization } })).status).toBe(200);
  });

  it.each([
    [{ client_secret: 'wrong' }, 'invalid_client', 'invalid client_secret parameter'],
    [{ client_id: 'nobody\0' }, 'invalid_client', 'invalid client_id parameter'],
    [{ grant_type: 'password' }, 'unsupported_grant_type', expect.stringContaining('client_credentials')],
    [{ scope: 'nonsense' }, 'invalid_scope', expect.any(String)],
  ])('refuses %j', async (change, error, error_description) => {
    expect(await post('/ims/token/v3', { ...secretOf(app), ...change })).toEqual({
      status: 400,
      body: { error, error_description },
    });
  });

  it('refuses a broken multipart form with a 400', async () => {
    const headers = { 'content-type': 'multipart/form-data; boundary=x' };
    const response = await fetch(`${service.url}/ims/token/v3`, {
      method: 'POST',
      headers,
      body: '--x\r\nContent-Disposition: form-data; name="a"\r\n\r\ncut',
    });
    expect([response.status, (await response.json()).error]).toEqual([400, 'invalid_request']);
  });
});

describe('the JWT exchange', () => {
  function exchange(
    account,
    { claims = {}, key = account.privateKey, algorithm = 'RS256', path = '/ims/exchange/jwt/' } = {},
  ) {
    const standard = {
      iss: account.org,
      sub: account.id,
      aud: `https://proxy.example/c/${account.clientId}`,
      exp: Math.floor(Date.now() / 1000) + 300,
    };
    const jwt_token = jwt.sign({ ...standard, 'https://proxy.example/s/asset_compute_meta': true, ...claims }, key, {
      algorithm,
    });
    return post(path, { client_id: account.clientId, client_secret: account.clientSecret, jwt_token });
  }

  it('gives the scopes of the metascopes, and a life in milliseconds', async () => {
    const { body } = await exchange(signer.technicalAccount);
    expect(body.expires_in).toBe(86_400_000);
    expect(jwt.decode(body.access_token).scope).toBe('openid,AdobeID,asset_compute,read_organizations');
  });

  it.each([
    ['another key', () => ({ key: generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey })],
    ['no signature', () => ({ key: null, algorithm: 'none' })],
    ['a shared-secret algorithm', () => ({ key: 'secret', algorithm: 'HS256' })],
    ['an expiry in the past', () => ({ claims: { exp: 1000 } })],
    ['another issuer', () => ({ claims: { iss: 'other@AdobeOrg' } })],
    ['another subject', () => ({ claims: { sub: 'other' } })],
    ['another audience', () => ({ claims: { aud: 'https://proxy.example/c/other' } })],
  ])('refuses an assertion with %s', async (_, change) => {
    expect(await exchange(signer.technicalAccount, change())).toMatchObject({
      status: 400,
      body: { error: 'invalid_token' },
    });
  });

  it("takes the user's own public key, saved as Windows does", async () => {
    const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    const path = join(scratch(), 'key.pem');
    writeFileSync(
      path,
      `\uFEFF${publicKey.export({ type: 'spki', format: 'pem' }).replaceAll('\n', '\r\n')}`,
      'utf16le',
    );
    const { technicalAccount } = await service.credentials('own key', '--public-key', path);
    expect(technicalAccount.privateKey).toBeUndefined();
    expect((await exchange(technicalAccount, { key: privateKey, path: '/ims/exchange/v1/jwt' })).status).toBe(200);
  });
});

describe('a token', () => {
  it('is refused with a 401 unless everything about it is right', async () => {
    const client = await rawClient(app);
    const claims = jwt.decode(client.token);
    const faults = [
      { authorization: undefined },
      { authorization: 'Bearer nonsense' },
      { authorization: `Bearer ${jwt.sign(claims, null, { algorithm: 'none' })}` },
      { authorization: `Bearer ${jwt.sign(claims, 'another key')}` },
      { 'x-api-key': undefined },
      { 'x-api-key': other.CLIENT_ID },
      { 'x-gw-ims-org-id': undefined },
      { 'x-gw-ims-org-id': other.ORG_ID },
      { 'x-ims-org-id': other.ORG_ID },
    ];
    for (const headers of faults) {
      expect(await client.call('POST', '/register', { headers }), JSON.stringify(headers)).toMatchObject({
        status: 401,
        body: { ok: false },
      });
    }
    expect((await client.call('POST', '/register')).status).toBe(200);
  });

  it('gets a 403 that names a missing scope', async () => {
    const { status, body } = await (await rawClient(app, 'openid,AdobeID')).call('POST', '/register');
    expect([status, body.message]).toEqual([403, 'The access token lacks the scope asset_compute']);
  });

  it('ends with a rotation or a revocation', async () => {
    const first = await service.credentials('short-lived');
    const before = await rawClient(first);
    expect((await before.call('POST', '/register')).status).toBe(200);

    const second = JSON.parse(
      (await renditor(['clients', 'rotate', 'short-lived', '--json', ...service.state])).stdout,
    );
    const after = await rawClient(second);
    expect(second.url).toBe(service.url);
    expect((await post('/ims/token/v3', secretOf(first))).status).toBe(400);
    expect([(await before.call('POST', '/register')).status, (await after.call('POST', '/register')).status]).toEqual([
      401, 200,
    ]);

    await renditor(['clients', 'revoke', 'short-lived', ...service.state]);
    expect((await after.call('POST', '/register')).status).toBe(401);
    expect((await post('/ims/token/v3', secretOf(second))).status).toBe(400);
    const listed = JSON.parse((await renditor(['clients', 'list', '--json', ...service.state])).stdout);
    expect(listed.find(({ name }) => name === 'short-lived').state).toBe('revoked');
  });

  it('comes once from a sign-in code', async () => {
    const link = (await renditor(['clients', 'sign-in', 'app', ...service.state])).stdout.trim();
    const fields = { grant_type: 'authorization_code', code: link.split('#code=')[1] };
    expect(jwt.decode((await post('/ims/token/v3', fields)).body.access_token).client_id).toBe(app.CLIENT_ID);
    expect((await post('/ims/token/v3', fields)).body.error).toBe('invalid_grant');
  });
});

it('refuses a second client of the same name', async () => {
  expect(await renditor(['clients', 'create', 'app', ...service.state])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('exists already'),
  });
});

it('keeps secrets and tokens out of the database and the log', async () => {
  const { token } = await rawClient(app);
  await post(`/ims/token/v3?${new URLSearchParams(secretOf(app))}`, {});
  const stored = ['renditor.db', 'renditor.db-wal'].map((name) => readFileSync(join(dataDir, name), 'latin1')).join('');
  await service.stop();
  const log = service.output.join('\n');
  expect(stored).toContain(app.CLIENT_ID);
  expect(log).toContain('/ims/token/v3');
  for (const secret of [app.CLIENT_SECRETS[0], token]) expect(stored + log).not.toContain(secret);
});
