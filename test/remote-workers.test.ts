import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { pino } from 'pino';
import sharp from 'sharp';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createTransfer } from '../shared/transfer/index.js';
import { WorkerCrash } from '../shared/protocol/errors.js';
import { startServer } from './support/http-server.js';
import { fileOf } from './support/run-worker.js';
import { scratch } from './support/scratch.js';
import { isRunning, manifestOf, render, writeFiles } from './support/worker-project.js';
import { createWorkers } from '../services/runner/workers/index.js';
import { AnswerReader } from '../services/runner/workers/remote/answer-reader.js';
import { resultsType } from '../shared/protocol/remote-worker.js';
import { startWorkerHost } from '../services/worker-tools/serve/host.js';
import { createJobTokens } from '../shared/protocol/job-tokens.js';

const newKey = () =>
  generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({ type: 'pkcs8', format: 'pem' });
const content = randomBytes(3_000_000);
const project = writeFiles({
  'manifest.yml': manifestOf({ copy: { function: 'index.js' } }),
  'index.js': `const { worker, SourceCorruptError } = require('renditor/worker');
    const fs = require('fs');
    exports.main = worker((source, { instructions, path }) => {
      console.log('copying');
      if (instructions.fail) throw new SourceCorruptError('torn');
      if (instructions.exit) process.exit(4);
      if (instructions.note) for (fs.writeFileSync(instructions.note, String(process.pid)); ; );
      fs.copyFileSync(source.path, path);
    });`,
});

let platform, issuer, tokens, transfer, workers, host;
beforeAll(async () => {
  platform = createServer(({ url }, response) =>
    response.end(url.endsWith('jwks.json') ? JSON.stringify(tokens.keys) : content),
  );
  await once(platform.listen(0, '127.0.0.1'), 'listening');
  issuer = `http://127.0.0.1:${platform.address().port}`;
  tokens = createJobTokens(newKey(), () => issuer);
  const allowHosts = ['127.0.0.1'];
  transfer = createTransfer({ policy: { allowHosts, allowPrefixes: [] } });
  workers = await createWorkers({ run: false, allowHosts, remote: { transfer, tokens } });
  const logger = pino({ level: 'silent' });
  const place = { host: '127.0.0.1', port: 0, issuers: [issuer], allowHosts: [] };
  host = await startWorkerHost({ ...place, directories: [project], processes: 1, environment: process.env, logger });
});
afterAll(async () => {
  await Promise.all([workers.close(), transfer.close(), host.close()]);
  platform.close().closeAllConnections();
});

const run = (worker, renditions, { path = '/blobs/a', ...options } = {}) =>
  render(
    workers,
    'unused',
    renditions.map((it) => ({ worker, ...it })),
    { source: { url: issuer + path }, ...options },
  );

describe('a hosted project', () => {
  test('makes all renditions in one call, and sends back its bytes, failures and log', async () => {
    const { results, log, error } = await run(`${host.url}/api/v1/copy`, [{}, { fail: true }, {}]);
    expect(error).toBeUndefined();
    expect(results[1]).toEqual({ index: 1, ok: false, errorReason: 'SourceCorrupt', errorMessage: 'torn' });
    for (const index of [0, 2]) expect(readFileSync(fileOf(results[index]).path).equals(content)).toBe(true);
    expect(log).toBe('copying\n'.repeat(3));
  });

  test('passes on a crash for another try', async () => {
    const { error } = await run(`${host.url}/copy`, [{ exit: true }]);
    expect(error).toEqual(new WorkerCrash('The worker process exited with code 4'));
  });

  test("fetches from its platform's blob store, and from nowhere else that is private", async () => {
    const { results } = await run(`${host.url}/copy`, [{}], { path: '/elsewhere' });
    expect(results).toMatchObject([{ ok: false, errorMessage: expect.stringContaining('not a public address') }]);
  });

  test('names a worker that it lacks', async () => {
    const { error } = await run(`${host.url}/absent`, [{}]);
    expect(error).not.toBeInstanceOf(WorkerCrash);
    expect(error.message).toContain('404: There is no worker named absent');
  });

  test('stops its worker when the runner hangs up', async () => {
    const note = join(scratch(), 'pid');
    const cancel = new AbortController();
    const running = run(`${host.url}/copy`, [{ note }], { signal: cancel.signal });
    await vi.waitFor(() => expect(readFileSync(note, 'utf8')).toMatch(/\d/), { timeout: 60_000 });
    cancel.abort('cancelled');
    expect((await running).error).toBe('cancelled');
    await vi.waitFor(() => expect(isRunning(Number(readFileSync(note, 'utf8')))).toBe(false), { timeout: 60_000 });
  });
});

describe('a job token', () => {
  const limits = { sourceBytes: 1, pixels: 1, zipEntries: 1 };
  const client = { clientId: 'c', orgId: 'o' };
  const body = JSON.stringify({ jobId: 'j', requestId: 'r', client, renditions: [], timeLeftMs: 1000, limits });
  const sign = (signer = tokens, path = '/copy') => signer.sign({ url: new URL(host.url + path), clientId: 'c', body });

  async function post(token, sent = body) {
    const response = await fetch(`${host.url}/copy`, {
      method: 'POST',
      body: sent,
      headers: { authorization: `Bearer ${token}` },
    });
    return `${response.status} ${await response.text()}`;
  }

  test('is good once, for one job and one worker', async () => {
    const token = await sign();
    expect(await post(token)).toMatch(/^200/);
    expect(await post(token)).toMatch(/^401.*used already/);
    expect(await post(await sign(), body.replace('"j"', '"k"'))).toMatch(/^401.*another job/);
    expect(await post(await sign(tokens, '/other'))).toMatch(/^401.*another worker/);
  });

  test('must be signed by a platform that the host trusts', async () => {
    const [header, payload] = (await sign()).split('.');
    const foreign = await sign(createJobTokens(newKey(), () => issuer));
    expect(await post('')).toMatch(/^401.*token is required/);
    expect(await post(foreign)).toMatch(/^401.*unknown key/);
    expect(await post(`${header}.${payload}.${foreign.split('.')[2]}`)).toMatch(/^401.*invalid signature/);
    expect(await post(`${header}.${payload}.`)).toMatch(/^401.*signature is required/);
    const stranger = await startServer((_, response) => response.end());
    expect(await post(await sign(createJobTokens(newKey(), () => stranger.url)))).toMatch(
      /^401.*not started with --issuer/,
    );
    expect(stranger.requests).toEqual([]);
  });

  test('expires', async () => {
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() - 180_000);
    onTestFinished(() => clock.mockRestore());
    const token = await sign();
    clock.mockRestore();
    expect(await post(token)).toMatch(/^401.*expired/);
  });
});

describe('a worker of another make', () => {
  const line = (message) => `${JSON.stringify(message)}\n`;
  const answering = (...parts) =>
    startServer((_, response) =>
      response.writeHead(200, { 'content-type': resultsType }).end(Buffer.concat(parts.map((it) => Buffer.from(it)))),
    );

  test('need not state a type or dimensions, and may upload by itself', async () => {
    const png = await sharp({ create: { width: 7, height: 5, channels: 3, background: 'red' } })
      .png()
      .toBuffer();
    const first = line({ type: 'created', index: 0, size: png.length, width: null });
    const { url } = await answering('\r\n', first, png, line({ type: 'created', index: 1, uploaded: true }));
    expect((await run(url, [{}, {}])).results).toMatchObject([
      { upload: true, file: { contentType: 'image/png', width: 7, height: 5 } },
      { ok: true, upload: false, file: undefined },
    ]);
  });

  test.each([
    ['a short file', [line({ type: 'created', index: 0, size: 10 }), 'abc'], true, 'before it had reported'],
    ['no result', [], true, 'before it had reported'],
    ['no JSON', ['<html>\n'], false, 'not JSON'],
    ["another's rendition", [line({ type: 'failed', index: 9, errorMessage: 'x' })], false, 'rendition 9 unasked'],
    ['a bad type', [line({ type: 'created', index: 0, size: 0, contentType: 'a/b\r\nc: d' })], false, 'contentType'],
    ['too much', [line({ type: 'created', index: 0, size: 1e15 })], false, 'the limit is'],
    ['an endless line', ['x'.repeat(2 ** 21)], false, 'a line of over'],
  ])('that sends %s gets no success', async (_, parts, isCrash, message) => {
    const { results, error } = await run((await answering(...parts)).url, [{}]);
    expect(results).toEqual([]);
    expect([error instanceof WorkerCrash, error.message]).toEqual([isCrash, expect.stringContaining(message)]);
  });

  test.each([
    [503, true, 'answered 503'],
    [403, false, 'answered 403'],
    [200, false, 'renditor workers serve'],
  ])('that answers %i in JSON is explained', async (status, isCrash, message) => {
    const { url } = await startServer((_, response) =>
      response.writeHead(status, { 'retry-after': '0' }).end('{"activationId":"1"}'),
    );
    const { error } = await run(url, [{}]);
    expect([error instanceof WorkerCrash, error.message]).toEqual([isCrash, expect.stringContaining(message)]);
  });
});

test('an answer reads the same however it is cut into chunks', async () => {
  const path = join(scratch(), 'file');
  const reading = fc.asyncProperty(
    fc.uint8Array({ maxLength: 40 }),
    fc.integer({ min: 1, max: 50 }),
    async (bytes, step) => {
      const whole = Buffer.concat([Buffer.from('\n\nfürst\n'), bytes, Buffer.from('\nlast\r\n')]);
      const chunks = Array.from({ length: Math.ceil(whole.length / step) }, (_, at) =>
        whole.subarray(at * step, (at + 1) * step),
      );
      const reader = new AnswerReader(Readable.from(chunks));
      expect(await reader.line()).toBe('fürst');
      await reader.save(bytes.length, path);
      expect([readFileSync(path), await reader.line()]).toEqual([Buffer.from(bytes), 'last']);
    },
  );
  await fc.assert(reading, { seed: 4, numRuns: 50 });
});
