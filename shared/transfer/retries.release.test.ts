import { randomBytes } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { startServer } from '../../test/support/http-server.js';
import { testTransfer } from '../../test/support/transfer.js';
import { until } from '../../test/support/until.js';
import { retryAfterMs } from './headers.js';

const content = randomBytes(200_000);

interface Behaviour {
  body?: Buffer;
  headers?: Record<string, string>;
  ranges?: boolean;
  chunked?: boolean;
  /** Sends this many bytes, and then hangs up or stalls. */
  cutAt?: number;
  stall?: boolean;
}

/** A file server that, like some real ones, pays no heed to If-Range. */
const file =
  ({ body = content, headers = {}, ranges = true, chunked, cutAt, stall }: Behaviour = {}) =>
  (request: IncomingMessage, response: ServerResponse) => {
    const start = ranges ? Number(/\d+/.exec(request.headers.range ?? '')?.[0] ?? 0) : 0;
    if (start >= body.length) return response.writeHead(416).end();
    const rest = body.subarray(start);
    if (!chunked) response.setHeader('content-length', rest.length);
    if (start) response.setHeader('content-range', `bytes ${start}-${body.length - 1}/${body.length}`);
    response.writeHead(start ? 206 : 200, headers).flushHeaders();
    if (cutAt === undefined || cutAt >= rest.length) return response.end(rest);
    return response.write(rest.subarray(0, cutAt), () => stall || request.socket.end());
  };

const status =
  (code: number, headers = {}): RequestListener =>
  (_, response) =>
    response.writeHead(code, headers).end();

/** Answers with each listener in turn, and then stays with the last. */
function inTurn(...listeners: RequestListener[]) {
  let turn = 0;
  return startServer((request, response) => listeners[Math.min(turn++, listeners.length - 1)]?.(request, response));
}

const v1 = { etag: '"1"' };
const stalling = { timings: { stallMs: 500 } };

const cutAt = 1000;

/** Holds its first answer at `cutAt` bytes. Told to hang up once those are taken, it makes the next range certain. */
async function interrupted(first: Behaviour, later: Behaviour) {
  let held: IncomingMessage;
  const hold: RequestListener = (request, response) =>
    file({ ...first, cutAt, stall: true })((held = request), response);
  return { ...(await inTurn(hold, file(later))), hangUp: () => held.socket.end() };
}

async function readInterrupted({ url, hangUp }: Awaited<ReturnType<typeof interrupted>>) {
  let bytes = Buffer.alloc(0);
  for await (const chunk of await testTransfer().open(url)) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length === cutAt) hangUp();
  }
  return bytes;
}

describe('retries', () => {
  it('ride out 5xx, 408, 429, resets and silence', async () => {
    const reset: RequestListener = (request) => request.socket.resetAndDestroy();
    const server = await inTurn(
      ...[500, 502, 503, 507, 408, 429].map((code) => status(code)),
      reset,
      () => undefined,
      file({ cutAt, stall: true }),
      file(),
    );
    expect((await testTransfer(stalling).download(server.url)).bytes.equals(content)).toBe(true);
  });

  it('wait as long as Retry-After asks', async () => {
    const server = await inTurn(status(429, { 'retry-after': '1' }), file());
    await testTransfer().download(server.url);
    const [first = 0, second = 0] = server.requests.map(({ at }) => at);
    expect(second - first).toBeGreaterThan(990);
    expect(retryAfterMs('Thu, 01 Jan 1970 00:00:05 GMT', 2000)).toBe(3000);
    expect(retryAfterMs('soon', 0)).toBeUndefined();
  });

  it('end at once when Retry-After asks for too much', async () => {
    const server = await inTurn(status(429, { 'retry-after': '3600' }));
    await expect(testTransfer().download(server.url)).rejects.toThrow(
      '429 Too Many Requests, and asked for a wait of 3600 s',
    );
  });

  it('end with the last cause', async () => {
    const server = await inTurn(status(503));
    await expect(testTransfer({ timings: { retryMs: 50 } }).download(server.url)).rejects.toThrow(
      /503 Service Unavailable \(tried \d+ times\)/,
    );
  });

  it('end for a download that never gets further', async () => {
    const server = await inTurn(file({ cutAt: 1000 }));
    const { download, path } = testTransfer({ timings: { retryMs: 50 } });
    await expect(download(server.url)).rejects.toThrow('closed before the answer was complete');
    expect(existsSync(path)).toBe(false);
  });

  it('are few for a refused connection', async () => {
    const server = await inTurn(file());
    server.stop();
    const { download } = testTransfer({ timings: { retryMs: 3600_000, unreachableMs: 20 } });
    await expect(download(server.url)).rejects.toThrow('the connection was refused');
  });

  it('are few for an unknown host, but go on for the own store', async () => {
    const server = await inTurn(file());
    const url = `http://store.test:${server.port}/blobs/a`;
    const attempt = (allowPrefixes: string[]) => {
      let lookups = 0;
      const lookup = (_name, _options, callback) =>
        ++lookups > 3
          ? callback(null, [{ address: '127.0.0.1', family: 4 }])
          : callback(Object.assign(new Error(), { code: 'ENOTFOUND' }));
      return testTransfer({
        policy: { allowHosts: [], allowPrefixes },
        lookup,
        timings: { unreachableMs: 0 },
      }).download(url);
    };
    await expect(attempt([])).rejects.toThrow('the host name is unknown');
    expect((await attempt([new URL('.', url).href])).size).toBe(content.length);
  });

  it.each([
    ['a request', () => undefined],
    ['a body', file({ cutAt: 10, stall: true })],
    ['a pause', status(503, { 'retry-after': '50' })],
  ])('stop with the reason of an abort during %s', async (_, listener) => {
    const server = await inTurn(listener);
    const controller = new AbortController();
    const outcome = testTransfer()
      .download(server.url, {}, controller.signal)
      .catch((error) => error);
    await vi.waitUntil(() => server.requests.length, 30_000);
    controller.abort(new Error('cancelled'));
    expect(await outcome).toBe(controller.signal.reason);
  });
});

describe('a short download', () => {
  it.each([
    ['a strong ETag', v1, 'bytes=1000-'],
    ['an old date', { 'last-modified': 'Thu, 02 Jan 2020 03:04:05 GMT' }, 'bytes=1000-'],
    ['a weak ETag', { etag: 'W/"1"' }, undefined],
    ['no validator', {}, undefined],
  ])('with %s resumes by range only if that is safe', async (_, headers, range) => {
    const server = await interrupted({ headers }, { headers });
    expect((await readInterrupted(server)).equals(content)).toBe(true);
    expect(server.requests[1]?.headers.range).toBe(range);
  });

  it.each([
    ['a new ETag', v1, { etag: '"2"' }, content.length],
    ['no validator', {}, {}, content.length],
    ['less content than was read', v1, v1, 500],
  ])('never mixes two versions, given %s', async (_, before, after, size) => {
    const changed = randomBytes(size);
    const start = () => interrupted({ headers: before }, { headers: after, body: changed });
    await expect(readInterrupted(await start())).rejects.toThrow('changed while it was being read');

    const server = await start();
    const { download, path } = testTransfer();
    const saving = download(server.url);
    await until(() => statSync(path, { throwIfNoEntry: false })?.size === cutAt);
    server.hangUp();
    expect((await saving).bytes.equals(changed)).toBe(true);
  });

  it('gives the exact bytes wherever it is cut', async () => {
    const cuts = fc.array(fc.nat(content.length), { maxLength: 4 });
    const kinds = fc.record({
      etag: fc.boolean(),
      ranges: fc.boolean(),
      chunked: fc.boolean(),
      gzip: fc.boolean(),
      close: fc.boolean(),
    });
    const { download } = testTransfer();
    const property = fc.asyncProperty(cuts, kinds, async (places, { etag, gzip, close, ...kind }) => {
      const headers = {
        ...(etag && v1),
        ...(gzip && { 'content-encoding': 'gzip' }),
        ...(close && { connection: 'close' }),
      };
      const behaviour = { ...kind, headers, body: gzip ? gzipSync(content) : content };
      const server = await inTurn(...places.map((cutAt) => file({ ...behaviour, cutAt })), file(behaviour));
      expect((await download(server.url)).bytes.equals(content)).toBe(true);
    });
    await fc.assert(property, { seed: 2, numRuns: 100 });
  });
});

it('lets go of the connection when a reader leaves', async () => {
  let closed = false;
  const server = await startServer((_, response) => response.on('close', () => (closed = true)).write('a'));
  (await testTransfer().open(server.url)).destroy();
  await vi.waitUntil(() => closed, 30_000);
  expect(server.requests).toHaveLength(1);
});

it.each([true, false])(
  'serves a slow reader from a server that closes after its answer (length stated: %s)',
  async (stated) => {
    const body = randomBytes(3_000_000);
    const head = `HTTP/1.0 200 OK\r\n${stated ? `Content-Length: ${body.length}\r\n` : ''}\r\n`;
    const server = await startServer(({ socket }) => socket.end(Buffer.concat([Buffer.from(head), body])));
    const chunks = [];
    for await (const chunk of await testTransfer().open(server.url)) chunks.push(await sleep(30, chunk));
    expect([Buffer.concat(chunks).equals(body), server.requests.length]).toEqual([true, 1]);
  },
);
