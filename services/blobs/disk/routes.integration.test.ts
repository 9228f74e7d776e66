import { randomBytes, randomUUID } from 'node:crypto';
import { existsSync, readdirSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { afterAll, afterEach, describe, expect, it, vi } from 'vitest';
import { startDiskBlobs } from '../../../test/support/disk-blobs.js';
import { never, testTransfer } from '../../../test/support/transfer.js';
import { createDiskBlobs } from '../index.js';
import { layoutOf } from './layout.js';

const maxBytes = 12 * 1024 ** 2;
const { store, directory, stop } = await startDiskBlobs(maxBytes);
const layout = layoutOf(directory);
const signing = { expiresInSeconds: 600 };
const put = (url: string, body, headers = {}) => fetch(url, { method: 'PUT', body, headers, duplex: 'half' });
const partials = () => (existsSync(layout.incoming) ? readdirSync(layout.incoming) : []);

const probe = await open(import.meta.filename);
const fileHandle = Object.getPrototypeOf(probe);
await probe.close();

afterAll(stop);
afterEach(() => vi.restoreAllMocks());

async function stored(content: string | Buffer, type = 'text/plain') {
  const key = randomUUID();
  expect((await put(store.putUrl(key, signing), content, { 'content-type': type })).status).toBe(201);
  return { key, url: store.getUrl(key, signing) };
}

describe('GET', () => {
  it.each([
    ['bytes=-3', 206, '789'],
    ['bytes=8-', 206, '89'],
    ['bytes=8-99', 206, '89'],
    ['bytes=0-1,5-6', 200, '0123456789'],
    ['lines=1-2', 200, '0123456789'],
    ['bytes=10-', 416, expect.stringContaining('10 bytes')],
  ])('with the range %s', async (range, status, body) => {
    const answer = await fetch((await stored('0123456789')).url, { headers: { range } });
    expect([answer.status, await answer.text()]).toEqual([status, body]);
  });

  it('gives a range far into a large blob', async () => {
    const content = randomBytes(300_000);
    const answer = await fetch((await stored(content)).url, { headers: { range: 'bytes=60000-200000' } });
    expect(Buffer.from(await answer.arrayBuffer()).equals(content.subarray(60_000, 200_001))).toBe(true);
  });

  it('gives many readers at once each their own bytes', async () => {
    const contents = Array.from({ length: 6 }, () => randomBytes(2_000_000));
    const readBack = async (content: Buffer) => {
      const answer = await fetch((await stored(content)).url);
      return content.equals(Buffer.from(await answer.arrayBuffer()));
    };
    expect(await Promise.all([...contents, ...contents].map(readBack))).not.toContain(false);
  });

  it('closes its files when a reader hangs up', async () => {
    const { pathname, search, port } = new URL((await stored(Buffer.alloc(maxBytes))).url);
    const reads = vi.spyOn(fileHandle, 'read');
    const socket = connect(Number(port), '127.0.0.1');
    socket.write(`GET ${pathname}${search} HTTP/1.1\r\nHost: a\r\n\r\n`.repeat(2));
    const files = () => [...new Set(reads.mock.contexts)];
    await vi.waitUntil(() => files().length === 2 && reads.mock.calls.length >= 4, 30_000);
    socket.destroy();
    await vi.waitFor(() => expect(files().map(({ fd }) => fd)).toEqual([-1, -1]), 30_000);
  });

  it('knows a version by its ETag', async () => {
    const { key, url } = await stored('first');
    const { headers } = await fetch(url, { method: 'HEAD' });
    expect(headers.get('content-length')).toBe('5');
    const etag = headers.get('etag') ?? '';
    const statuses = async () => [
      (await fetch(url, { headers: { 'if-none-match': etag, 'cache-control': 'max-age=0' } })).status,
      (await fetch(url, { headers: { 'if-range': etag, range: 'bytes=1-' } })).status,
    ];
    expect(await statuses()).toEqual([304, 206]);
    await put(store.putUrl(key, signing), 'other');
    expect(await statuses()).toEqual([200, 200]);
  });

  it.each([
    ['image/jpeg', 'image/jpeg', 'inline'],
    ['text/plain; charset=utf-16le', 'text/plain; charset=utf-16le', 'inline'],
    ['image/svg+xml', 'image/svg+xml', 'attachment'],
    ['Text/JavaScript', 'text/plain', 'attachment'],
    ['text/css', 'text/plain', 'attachment'],
    ['image/png;a=b, text/html', 'application/octet-stream', 'attachment'],
  ])('serves %s as %s, %s', async (stated, type, disposition) => {
    const { headers } = await fetch((await stored('a', stated)).url);
    expect(Object.fromEntries(headers)).toMatchObject({
      'content-type': type,
      'content-disposition': disposition,
      'x-content-type-options': 'nosniff',
      'content-security-policy': expect.stringMatching(/^sandbox; default-src 'none'/),
    });
  });

  it('keeps a file name to one header', async () => {
    const url = store.getUrl((await stored('a')).key, { ...signing, fileName: 'a\r\nb: c/\ud800😀%41.txt' });
    expect((await testTransfer().download(url)).fileName).toBe('a__b: c_\ufffd😀%41.txt');
  });

  it('refuses a URL with any term changed or added', async () => {
    const url = store.getUrl((await stored('a')).key, { ...signing, fileName: 'a.txt' });
    const changed = [
      url.replace('expires=', 'expires=1'),
      url.replace('a.txt', 'b.txt'),
      `${url}&type=text/html`,
      url.slice(0, -1),
      url.split('?')[0],
    ];
    for (const each of changed) expect((await fetch(each)).status).toBe(403);
    expect((await fetch(`${url}&cache-buster=1`)).status).toBe(200);
  });
});

describe('PUT', () => {
  it('refuses content past the limit, of stated length or not', async () => {
    const key = randomUUID();
    const content = Buffer.alloc(maxBytes + 1);
    const upload = { content, size: content.length, contentType: 'image/png' };
    await expect(testTransfer().transfer.upload(upload, store.putUrl(key, signing), never)).rejects.toMatchObject({
      reason: 'RenditionTooLarge',
    });
    const streamed = await put(store.putUrl(key, signing), Readable.from([content]));
    expect([streamed.status, await streamed.text()]).toEqual([
      413,
      expect.stringContaining(`limit of ${maxBytes} bytes`),
    ]);
    const { urls, maxPartSize } = store.partUrls(key, { ...signing, size: 1 });
    expect((await put(urls[0], content.subarray(0, maxPartSize + 1))).status).toBe(413);
    expect([await store.commit(key, never), partials()]).toEqual([undefined, []]);
  });

  it.each([
    [{ 'content-range': 'bytes 0-0/2' }, 400],
    [{ 'content-encoding': 'gzip' }, 415],
  ])('refuses %j', async (headers, status) => {
    expect((await put(store.putUrl(randomUUID(), signing), 'a', headers)).status).toBe(status);
  });

  it('keeps the old blob, and no partial file, when the sender hangs up', async () => {
    const { key, url } = await stored('old');
    const sending = request(store.putUrl(key, signing), { method: 'PUT', headers: { 'content-length': 100 } });
    sending.on('error', () => undefined).write('new');
    await vi.waitUntil(() => partials().length === 1, 30_000);
    expect(await (await fetch(url)).text()).toBe('old');
    sending.destroy();
    await vi.waitUntil(() => partials().length === 0, 30_000);
    expect(await (await fetch(url)).text()).toBe('old');
  });

  it('answers 503 while the disk is full, even if the first sign is a short write', async () => {
    const { key, url } = await stored('old');
    vi.spyOn(fileHandle, 'writev').mockResolvedValueOnce({ bytesWritten: 10 });
    vi.spyOn(fileHandle, 'writeFile').mockRejectedValueOnce(Object.assign(new Error('no space'), { code: 'ENOSPC' }));
    const refused = await put(store.putUrl(key, signing), Buffer.alloc(3_000_000));
    expect([refused.status, refused.headers.get('retry-after'), await refused.text()]).toEqual([
      503,
      '5',
      expect.stringContaining('disk is full'),
    ]);
    expect([await (await fetch(url)).text(), partials()]).toEqual(['old', []]);
    expect((await put(store.putUrl(key, signing), 'new')).status).toBe(201);
  });

  it('flushes the content before it has its name, and the name before the answer', async () => {
    const key = randomUUID();
    const flushes: [string, boolean][] = [];
    for (const method of ['datasync', 'sync']) {
      vi.spyOn(fileHandle, method).mockImplementation(
        async () => void flushes.push([method, existsSync(layout.blob(key))]),
      );
    }
    await put(store.putUrl(key, signing), 'a');
    expect(flushes).toContainEqual(['datasync', false]);
    expect(flushes.at(-1)).toEqual(['sync', true]);
  });

  it('works after its folders were removed', async () => {
    const { key, url } = await stored('old');
    rmSync(directory, { recursive: true });
    await put(store.putUrl(key, signing), 'new');
    expect(await (await fetch(url)).text()).toBe('new');
    expect(statSync(layout.kept).mode & 0o077).toBe(0);
  });
});

it('removes what a crash left half written, but not what is being received', async () => {
  await stored('a');
  const [left, fresh] = [randomUUID(), randomUUID()];
  for (const name of [left, fresh]) writeFileSync(join(layout.incoming, name), 'a');
  utimesSync(join(layout.incoming, left), 0, Date.now() / 1000 - 7200);
  await store.expire(new Date(0), never);
  expect(partials()).toEqual([fresh]);
});

it('reads the stored form, and signs as it always has', async () => {
  await store.write('assets/a.txt', Buffer.from('placeholder'), 'text/plain', never);
  const path = join(directory, 'kept/82/8210bbfe71fc3221758276bfcb498a0a0f874e601a585f73a1a52555e015a990');
  writeFileSync(path, '{"key":"assets/a.txt","contentType":"text/csv","etag":"1"}\na\nb');
  const { store: reopened } = createDiskBlobs({
    directory,
    publicUrl: 'https://example.com/base',
    secret: 's',
    maxBytes,
  });
  expect(await reopened.stat('assets/a.txt', never)).toEqual({ size: 3, contentType: 'text/csv' });
  vi.spyOn(Date, 'now').mockReturnValue(0);
  expect(reopened.putUrl('a', signing)).toBe(
    'https://example.com/base/blobs/a?expires=600&signature=c7v9n2LX-i-x4qxPhoG6aS7mL2f76T_LNvvdnGdSqQc',
  );
});
