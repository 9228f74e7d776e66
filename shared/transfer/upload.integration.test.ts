import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { startServer } from '../../test/support/http-server.js';
import { scratch } from '../../test/support/scratch.js';
import { never, testTransfer } from '../../test/support/transfer.js';
import { RenditionTooLarge } from '../protocol/errors.js';
import { planParts } from './parts.js';

const bytes = randomBytes(1_000_000);
const path = join(scratch(), 'rendition');
writeFileSync(path, bytes);
const small = { content: Buffer.from('hello'), size: 5, contentType: 'text/plain' };
const large = { content: path, size: bytes.length, contentType: 'image/png' };

/** Keeps what is PUT, after answering each path with the given statuses first. */
async function startStore(...statuses: number[]) {
  const stored = new Map<string, Buffer>();
  const server = await startServer(async (request, response) => {
    const { url = '' } = request;
    const status = statuses[server.requests.filter((seen) => seen.url === url).length - 1] ?? 201;
    const body = await buffer(request).catch(() => undefined);
    if (status === 201 && body) stored.set(url, body);
    response.writeHead(status, { location: '/moved' }).end();
  });
  return { ...server, stored };
}

describe('planParts', () => {
  it('covers the content with equal parts within the limits, or refuses exactly when nothing could', () => {
    const sizes = fc.oneof(fc.nat(100), fc.nat(2 ** 31 - 1));
    const property = fc.property(
      sizes,
      fc.integer({ min: 1, max: 40 }),
      sizes,
      sizes,
      (size, count, minPartSize, more) => {
        const urls = Array.from({ length: count }, (_, index) => `u${index}`);
        const maxPartSize = Math.max(1, minPartSize + more);
        const plan = () => planParts(size, { urls, minPartSize, maxPartSize });
        if (size > count * maxPartSize) {
          expect(plan).toThrow(RenditionTooLarge);
          return;
        }
        const parts = plan();
        let end = 0;
        for (const [index, part] of parts.entries()) {
          expect(part).toMatchObject({ url: urls[index], start: end });
          expect(part.size).toBeLessThanOrEqual(maxPartSize);
          expect(part.size).toBeGreaterThanOrEqual(index < parts.length - 1 ? minPartSize : Math.min(1, size));
          if (index < parts.length - 1) expect(part.size).toBe(parts[0]?.size);
          end += part.size;
        }
        expect([end, parts.length > 0]).toEqual([size, true]);
      },
    );
    fc.assert(property, { seed: 3, numRuns: 1000 });
  });

  it("splits as Adobe's workers do", () => {
    expect(planParts(10_001, { urls: ['a', 'b', 'c', 'd'], maxPartSize: 4000 }).map(({ size }) => size)).toEqual([
      4000, 4000, 2001,
    ]);
  });
});

it.each([
  ['a file', path],
  ['a buffer', bytes],
])('sends %s in parts, each again after a 503', async (_, content) => {
  const store = await startStore(503);
  const urls = [0, 1, 2, 3].map((part) => `${store.url}/${part}`);
  const beforeSend = vi.fn(async () => undefined);
  await testTransfer().transfer.upload({ ...large, content, beforeSend }, { urls, maxPartSize: 400_000 }, never);
  expect(
    Buffer.concat([...store.stored.keys()].sort().flatMap((url) => store.stored.get(url) ?? [])).equals(bytes),
  ).toBe(true);
  expect(store.requests.map(({ headers }) => headers['content-length']).sort()).toEqual([
    '200000',
    '200000',
    ...Array(4).fill('400000'),
  ]);
  expect(beforeSend).toHaveBeenCalledTimes(6);
});

it.each([
  ['?X-Amz-Credential=a%2Fb&X-Amz-SignedHeaders=host&X-Amz-Signature=f', { 'content-type': 'text/plain' }],
  ['?AWSAccessKeyId=a&Signature=b%2B', {}],
  ['?AWSAccessKeyId=a&Signature=b&content-type=a%2Fb', { 'content-type': 'a/b' }],
  ['?sv=1&sig=a', { 'content-type': 'text/plain', 'x-ms-blob-type': 'BlockBlob' }],
  ['?sv=1&sig=a&comp=block&blockid=MA%3D%3D', { 'content-type': 'text/plain' }],
])('sends exactly the headers that %s needs', async (query, headers) => {
  const store = await startStore();
  await testTransfer().transfer.upload(small, `${store.url}/a${query}`, never);
  const always = { host: store.host, connection: 'keep-alive', 'user-agent': 'renditor', 'content-length': '5' };
  expect(store.requests.map((seen) => [seen.method, seen.url, seen.headers])).toEqual([
    ['PUT', `/a${query}`, { ...always, ...headers }],
  ]);
});

it('sends empty content', async () => {
  const store = await startStore();
  await testTransfer().transfer.upload({ ...small, content: Buffer.alloc(0), size: 0 }, store.url, never);
  expect(store.stored.get('/')).toHaveLength(0);
});

it('sends a file again after a reset and a stall', async () => {
  let received: Buffer | undefined;
  const server = await startServer(async (request, response) => {
    if (server.requests.length === 1) request.socket.resetAndDestroy();
    if (server.requests.length <= 2) return;
    received = await buffer(request).catch(() => undefined);
    response.end();
  });
  await testTransfer({ timings: { stallMs: 1000 } }).transfer.upload(large, server.url, never);
  expect(received?.equals(bytes)).toBe(true);
});

it('follows a 307, but never takes a 302 for success', async () => {
  const moved = await startStore(307);
  await testTransfer().transfer.upload(large, moved.url, never);
  expect(moved.stored.get('/moved')?.equals(bytes)).toBe(true);
  await expect(testTransfer().transfer.upload(small, (await startStore(302)).url, never)).rejects.toThrow('302 Found');
});

it('is RenditionTooLarge after a 413, or with too few URLs before anything is sent', async () => {
  const store = await startStore(413);
  const { transfer } = testTransfer();
  const refusal = { reason: 'RenditionTooLarge', message: expect.stringContaining('has 5 bytes') };
  await expect(transfer.upload(small, { urls: [store.url, store.url], maxPartSize: 2 }, never)).rejects.toMatchObject(
    refusal,
  );
  expect(store.requests).toHaveLength(0);
  await expect(transfer.upload(small, store.url, never)).rejects.toMatchObject(refusal);
  expect(store.requests).toHaveLength(1);
});

it('names an expired target even when the store only hangs up', async () => {
  const server = await startServer((request) => request.socket.resetAndDestroy());
  await expect(testTransfer().transfer.upload(large, `${server.url}/a?se=2020-01-01&sig=s`, never)).rejects.toThrow(
    `Could not upload to the target ${server.url}/a: the URL expired at 2020-01-01`,
  );
});

it('stops the other parts when one fails for good', async () => {
  const server = await startServer(({ url }, response) => url === '/1' && response.writeHead(403).end());
  const urls = [0, 1, 2, 3, 4].map((part) => `${server.url}/${part}`);
  await expect(testTransfer().transfer.upload(small, { urls, maxPartSize: 1 }, never)).rejects.toHaveProperty(
    'message',
    `Could not upload to the target ${server.url}/1: the server answered 403 Forbidden`,
  );
  expect(server.requests.map(({ url }) => url)).not.toContain('/4');
});

it('sends nothing more once beforeSend rejects', async () => {
  const store = await startStore(503);
  const lost = new Error('the job is no longer ours');
  const beforeSend = vi.fn().mockResolvedValueOnce(undefined).mockRejectedValue(lost);
  await expect(testTransfer().transfer.upload({ ...small, beforeSend }, store.url, never)).rejects.toBe(lost);
  expect(store.requests).toHaveLength(1);
});

it('refuses content that is not of the stated size', async () => {
  const store = await startStore();
  await expect(testTransfer().transfer.upload({ ...large, size: 999_999 }, store.url, never)).rejects.toThrow(
    'changed from 999999 to 1000000',
  );
  expect(store.requests).toHaveLength(0);
});
