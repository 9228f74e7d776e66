import { afterAll, expect, it } from 'vitest';
import { blobsResponseSchema, commitResponseSchema } from '../../shared/protocol/blobs.js';
import { startDiskBlobs } from '../../test/support/disk-blobs.js';
import { never } from '../../test/support/transfer.js';

const { url, store, stop } = await startDiskBlobs(20 * 1024 ** 3);
afterAll(stop);

async function post(path: string, body?: unknown, client = 'one') {
  const headers = { 'x-api-key': client, ...(body !== undefined && { 'content-type': 'application/json' }) };
  const answer = await fetch(url + path, { method: 'POST', headers, body: JSON.stringify(body) });
  return { status: answer.status, body: await answer.json() };
}

const issue = async (body?: unknown) => blobsResponseSchema.parse((await post('/blobs', body)).body).blobs;

it('gives one temporary blob for an empty body', async () => {
  const [blob, ...more] = await issue();
  expect([blob.parts, more]).toEqual([undefined, []]);
  await fetch(blob.putUrl, { method: 'PUT', body: 'hello' });
  expect(await (await fetch(blob.getUrl)).text()).toBe('hello');
  await store.expire(new Date(Date.now() + 60_000), never);
  expect((await fetch(blob.getUrl)).status).toBe(404);
});

it('gives a batch, with names and a life as asked', async () => {
  const before = Date.now();
  const blobs = await issue({ blobs: [{ name: 'a.png' }, { size: '25000000' }, { size: 0 }], expiresIn: '300' });
  expect(blobs.map(({ parts }) => parts?.urls.length)).toEqual([undefined, 3, 1]);
  expect(new Set(blobs.map(({ id }) => id)).size).toBe(3);
  expect(Date.parse(blobs[0].expiresAt) - 300_000).toSatisfy((issued) => issued >= before && issued <= Date.now());
  await fetch(blobs[0].putUrl, { method: 'PUT', body: 'a' });
  expect((await fetch(blobs[0].getUrl)).headers.get('content-disposition')).toMatch(/filename="?a\.png/);
});

it('commits parts, for their own client alone', async () => {
  const [{ id, parts, getUrl }] = await issue({ blobs: [{ size: 25_000_000 }] });
  const commit = (body?: unknown, client?: string) => post(`/blobs/${id}/commit`, body, client);
  expect((await commit()).status).toBe(404);
  await fetch(parts.urls[0], { method: 'PUT', body: 'a' });
  expect((await fetch(getUrl)).status).toBe(404);
  expect(await commit({ size: 2 })).toMatchObject({
    status: 409,
    body: { message: expect.stringContaining('not the 2') },
  });
  await fetch(parts.urls[1], { method: 'PUT', body: 'b' });
  expect((await commit({}, 'other')).status).toBe(404);
  expect(commitResponseSchema.parse((await commit({ size: 2 })).body)).toEqual({
    ok: true,
    requestId: 'request-1',
    id,
    size: 2,
  });
  expect((await fetch(parts.urls[1], { method: 'PUT', body: 'c' })).status).toBe(409);
  expect(await (await fetch(getUrl)).text()).toBe('ab');
  expect((await post('/blobs/..%2Fa/commit')).status).toBe(404);
});

it.each([
  [{ blobs: [] }, 400, 'blobs:'],
  [{ blobs: Array(1001).fill({}) }, 400, '1000'],
  [{ blobs: [{ size: -1 }] }, 400, 'blobs[0].size'],
  [{ expiresIn: 601 }, 400, 'at most 600 seconds'],
  [{ blobs: [{ size: 1e12 }] }, 413, 'size limit'],
  [{ blobs: Array(11).fill({ size: 2e10 }) }, 400, '10000 part URLs'],
])('refuses bad request %#, naming the cause', async (body, status, message) => {
  expect(await post('/blobs', body)).toMatchObject({ status, body: { message: expect.stringContaining(message) } });
});

it.each(['/blobs', '/blobs/a/commit'])('asks for the compute scope at %s', async (path) => {
  expect(await post(path, {}, '')).toMatchObject({ status: 401, body: { message: 'No token for asset_compute' } });
});
