import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { expect, it, onTestFinished } from 'vitest';
import { startDiskBlobs } from '../../test/support/disk-blobs.js';
import { scratch } from '../../test/support/scratch.js';
import { until } from '../../test/support/until.js';
import { QuotaTracker } from './quota.js';

const never = new AbortController().signal;
const signing = { expiresInSeconds: 600 };

async function start({ directory = scratch(), bytes = 1000, count = 100, isShared = false } = {}) {
  const { store, stop } = await startDiskBlobs(1e9, directory, { quota: { bytes, count }, isShared });
  onTestFinished(stop);
  const sweep = (before = new Date(0)) => store.expire(before, never);
  await sweep();
  const send = (url, body) => fetch(url, { method: 'PUT', body, duplex: 'half' });
  const put = async (key, size) => (await send(store.putUrl(key, signing), Buffer.alloc(size))).status;
  return { store, directory, sweep, send, put };
}

it('lets a client fill its quota exactly, and spares other clients and the library', async () => {
  const { store, send, put } = await start();
  expect([await put('tmp/a/1', 600), await put('tmp/a/2', 400)]).toEqual([201, 201]);
  const refused = await send(store.putUrl('tmp/a/3', signing), 'x');
  expect(refused.status).toBe(413);
  expect((await refused.json()).message).toContain('quota of 1000 bytes for temporary blobs (--max-blob-storage)');
  expect([await put('tmp/b/1', 1000), await put('library/a/1', 5000)]).toEqual([201, 201]);
});

it('counts empty blobs', async () => {
  const { store, send, put } = await start({ count: 2 });
  expect([await put('tmp/a/1', 0), await put('tmp/a/2', 0), await put('tmp/a/2', 1)]).toEqual([201, 201, 201]);
  expect(await (await send(store.putUrl('tmp/a/3', signing), '')).text()).toContain('(--max-blobs)');
});

it('admits only as many concurrent uploads as fit', async () => {
  const { put } = await start();
  const statuses = await Promise.all(Array.from({ length: 20 }, (_, index) => put(`tmp/a/${index}`, 300)));
  expect(statuses.filter((status) => status === 201)).toHaveLength(3);
});

it('counts a replaced blob once, also when it is replaced concurrently', async () => {
  const { put } = await start();
  expect([await put('tmp/a/1', 1000), await put('tmp/a/1', 1000), await put('tmp/a/1', 500)]).toEqual([201, 201, 201]);
  await Promise.all(Array.from({ length: 10 }, () => put('tmp/a/1', 10)));
  expect([await put('tmp/a/2', 991), await put('tmp/a/2', 990)]).toEqual([413, 201]);
});

it('stops a body without a length, and gives its room back', async () => {
  const { store, directory, send, put } = await start();
  const body = Readable.from([Buffer.alloc(600), Buffer.alloc(600)]);
  expect((await send(store.putUrl('tmp/a/1', signing), body)).status).toBe(413);
  expect(readdirSync(join(directory, 'incoming'))).toEqual([]);
  expect(await put('tmp/a/2', 1000)).toBe(201);
});

it('counts an upload under way, until it breaks off', async () => {
  const { store, put } = await start();
  const content = new PassThrough();
  const writing = store.write('tmp/a/1', content, 'text/plain', never).catch(() => undefined);
  content.write(Buffer.alloc(600));
  await until(() => content.readableLength === 0);
  expect(await put('tmp/a/2', 401)).toBe(413);
  content.destroy(new Error('cut off'));
  await writing;
  expect(await put('tmp/a/2', 1000)).toBe(201);
});

it('counts parts, and lets a full client commit them', async () => {
  const { store, send, put } = await start();
  const { urls } = store.partUrls('tmp/a/1', { ...signing, size: 30e6 });
  const statuses = [];
  for (const url of urls) statuses.push((await send(url, Buffer.alloc(450))).status);
  expect(statuses).toEqual([201, 201, 413]);
  expect(await store.commit('tmp/a/1', never)).toMatchObject({ size: 900 });
  expect([await put('tmp/a/2', 101), await put('tmp/a/2', 100)]).toEqual([413, 201]);
});

it('survives a restart, and frees what expires', async () => {
  const first = await start();
  await first.put('tmp/a/1', 500);
  await first.send(first.store.partUrls('tmp/a/2', { ...signing, size: 1 }).urls[0], Buffer.alloc(500));
  const { put, sweep } = await start({ directory: first.directory });
  expect(await put('tmp/a/3', 1)).toBe(413);
  await sweep(new Date(Date.now() + 60_000));
  expect(await put('tmp/a/3', 1000)).toBe(201);
});

it("learns of another coordinator's uploads at the next sweep", async () => {
  const first = await start({ isShared: true });
  const second = await start({ directory: first.directory, isShared: true });
  await first.put('tmp/a/1', 1000);
  await second.sweep();
  expect(await second.put('tmp/a/2', 1)).toBe(413);
});

it('counts a blob that is written during a recount once, whether it is listed or not', async () => {
  const tracker = new QuotaTracker({ bytes: 30, count: 9 });
  const blob = { key: 'tmp/a/1', size: 10 };
  async function* listing() {
    for (const id of ['listed', 'unlisted']) tracker.record(id, undefined, blob);
    yield { ...blob, id: 'listed' };
  }
  await tracker.recount(listing());
  expect([10, 11].map((bytes) => tracker.refusalOf(blob.key, { bytes, count: 1 })?.name)).toEqual([
    undefined,
    'BlobQuotaError',
  ]);
});
