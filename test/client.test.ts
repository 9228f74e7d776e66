import { randomBytes } from 'node:crypto';
import { openAsBlob } from 'node:fs';
import { appendFile, truncate, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import sharp from 'sharp';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { RenditorClient } from '../shared/client/index.js';
import { openLocalFile } from '../shared/client/local-file.js';
import { startAzurite } from './support/azurite.js';
import { startServer } from './support/http-server.js';
import { landscape } from './support/landscape.js';
import { freePort } from './support/ports.js';
import { inTurn, startProxy } from './support/proxy.js';
import { scratch } from './support/scratch.js';
import { serve } from './support/service.js';
import { until } from './support/until.js';

let service, proxy, credentials, client;

// Everything passes through the proxy, under a path: the blob store's URLs too.
beforeAll(async () => {
  proxy = await startProxy({ prefix: '/media' });
  service = await serve({ dataDir: scratch(), args: ['--public-url', proxy.url] });
  proxy.upstream = service.url;
  credentials = { ...(await service.credentials('app')), url: proxy.url };
  client = new RenditorClient(credentials);
  await client.register();
});
beforeEach(() => {
  proxy.fault = () => undefined;
  proxy.seen = [];
});
afterAll(async () => {
  await service.stop();
  proxy.stop();
});

const job = (text: string) => ({
  source: { url: `data:text/plain,${text}`, name: `${text}.txt` },
  renditions: [{ fmt: 'text', embedBinaryLimit: 100 }],
});
const count = (pattern: RegExp) => proxy.seen.filter((line) => pattern.test(line)).length;
const bytesAt = async (url: string) => Buffer.from(await (await client.download(url)).arrayBuffer());

describe('tokens', () => {
  it('shares one among requests, and renews it before it expires', async () => {
    const fresh = new RenditorClient(credentials);
    await Promise.all([fresh.status(), fresh.status(), fresh.jobs()]);
    expect(count(/token/)).toBe(1);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 20 * 3600_000 });
    onTestFinished(() => vi.useRealTimers());
    await Promise.all([fresh.status(), fresh.status()]);
    expect([count(/token/), count(/status/)]).toEqual([2, 4]);
  });

  it('gets another after a 401, but only once', async () => {
    proxy.fault = inTurn(/status/, 401);
    expect((await client.status()).client.name).toBe('app');
    expect(proxy.seen).toEqual(['GET /media/status', 'POST /media/ims/token/v3', 'GET /media/status']);
    proxy.fault = inTurn(/status/, 401, 401);
    await expect(client.status()).rejects.toMatchObject({ status: 401, retryable: false });
  });

  it('tries each secret, reads the JWT form, and sends the secret to its url alone', async () => {
    const elsewhere = await startServer((_, response) => response.end());
    const [clientSecret] = credentials.CLIENT_SECRETS;
    for (const options of [
      { ...credentials, CLIENT_SECRETS: ['old', clientSecret], imsEndpoint: elsewhere.url },
      { technicalAccount: { clientId: credentials.CLIENT_ID, clientSecret }, url: `${proxy.url}/` },
    ]) {
      expect((await new RenditorClient(options).status()).client.name).toBe('app');
    }
    expect(elsewhere.requests).toEqual([]);
    const refused = new RenditorClient({ ...credentials, CLIENT_SECRETS: ['old'] }).status();
    await expect(refused).rejects.toMatchObject({ status: 400, detail: 'invalid client_secret parameter' });
  });
});

describe('jobs', () => {
  it('makes one job, whatever happens to the requests and their answers', async () => {
    const faults = [
      inTurn(/token/, 'drop'),
      inTurn(/process/, 'lose-answer', 502, 'cut-answer'),
      inTurn(/jobs/, 'cut-answer'),
    ];
    proxy.fault = (request) => faults.map((fault) => fault(request)).find(Boolean);
    const [event] = await new RenditorClient(credentials).process(job('flaky'));
    expect(count(/process/)).toBe(4);
    expect(String(await bytesAt(event.data)).trim()).toBe('flaky');
    expect((await client.jobs({ q: 'flaky' })).jobs).toMatchObject([{ requestId: event.requestId }]);
  });

  it('waits as long as a 429 asks', async () => {
    proxy.fault = inTurn(/process/, 429);
    const began = performance.now();
    await client.submit(job('later'));
    expect(performance.now() - began).toBeGreaterThan(1000);
  });

  it('gives results at any later time, in order and just as the journal has them', async () => {
    const since = await client.position();
    const renditions = [
      { fmt: 'text', embedBinaryLimit: 100, userData: 'own' },
      { fmt: 'glb', embedBinaryLimit: 1 },
    ];
    const requestId = await client.submit({ ...job('late'), renditions }, { requestId: 'a/b c?d' });
    const journalled = [];
    for await (const { event } of client.events({ since })) {
      if (event.requestId === requestId && journalled.push(event) === 2) break;
    }
    const results = await new RenditorClient(credentials).results(requestId);
    expect(results.map(({ type }) => type)).toEqual(['rendition_created', 'rendition_failed']);
    expect(results).toEqual(expect.arrayContaining(journalled));
    expect(await client.results(await client.retry(requestId))).toMatchObject([{ rendition: { fmt: 'glb' } }]);
  });

  it('asks again when an answer never comes', async () => {
    const silentOnce = await startServer(
      (request, response) => silentOnce.requests.length > 1 && response.end('{"late":true}'),
    );
    const token = `.${btoa(JSON.stringify({ client_id: 'a', org: 'b', iat: 0, exp: 99 }))}.`;
    const patient = new RenditorClient({ url: silentOnce.url, getToken: async () => token });
    expect(await patient.json('GET', '/', { timeoutMs: 200 })).toEqual({ late: true });
  });
});

it('follows the journal through a crash and a broken answer, and resumes from a position', async () => {
  await until(async () => (await client.stats()).minutes.at(-1).backlog === 0);
  const stop = new AbortController();
  const [entries, failures] = [[], []];
  const options = { since: await client.position(), signal: stop.signal, onRetry: (error) => failures.push(error) };
  const reading = (async () => {
    for await (const entry of client.events(options)) entries.push(entry);
  })();
  await client.submit(job('before'));
  await until(() => entries.length === 1);

  await service.stop('SIGKILL');
  const submitted = client.submit(job('during'));
  await until(() => failures.length);
  proxy.fault = inTurn(/journal/, 'cut-answer', 503);
  await service.start();
  await client.results(await submitted);
  await client.submit(job('after'));
  await until(() => entries.length >= 3);
  stop.abort();
  await reading;
  expect(entries.map(({ event }) => event.source.name)).toEqual(['before.txt', 'during.txt', 'after.txt']);

  const resumed = client.events({ since: entries[0].position, latest: true });
  expect((await resumed.next()).value).toEqual(entries[1]);
  await resumed.return();
});

describe('uploads', () => {
  it('sends a large file in parts, and repeats only the part that broke', async () => {
    const [path, content] = [join(scratch(), 'fïlm 1.bin'), randomBytes(21 * 1024 ** 2)];
    await writeFile(path, content);
    proxy.fault = inTurn(/^PUT/, undefined, 'lose-answer');
    const source = await client.uploadFile(path, { inPartsAbove: 1024 ** 2 });
    expect(source).toMatchObject({ name: 'fïlm 1.bin', size: content.length });
    expect(count(/^PUT/)).toBe(4);
    expect((await bytesAt(source.url)).equals(content)).toBe(true);
  });

  it('reads a file past 4 GiB to its end, a part at a time', async () => {
    const path = join(scratch(), 'sparse');
    await writeFile(path, '');
    await truncate(path, 2 ** 32 + 10);
    await appendFile(path, 'end');
    const file = await openLocalFile(path, Infinity);
    expect(file.size).toBe(2 ** 32 + 13);
    expect(await (await file.slice(2 ** 32 + 10, 2 ** 33)).text()).toBe('end');
    await appendFile(path, '!');
    await expect(file.slice(0, 1)).rejects.toThrow('changed while it was uploaded');
  });

  it('works with Azure: whole, in parts, and as a target', async () => {
    const azurite = await startAzurite();
    onTestFinished(() => azurite.stop());
    const azure = await serve({ dataDir: scratch(), args: ['--azure-connection-string', azurite.connectionString] });
    onTestFinished(() => azure.stop());
    const [own, photo] = await Promise.all([azure.client('app'), landscape()]);
    const whole = await own.upload(new File([photo], 'a.jpg', { type: 'image/jpeg' }));
    expect(await bytesAt(whole.url)).toEqual(photo);

    const source = await own.upload(new Blob([photo]), { inPartsAbove: 1 });
    const [{ putUrl, getUrl }] = await own.createBlobs();
    await own.process({ source, renditions: [{ fmt: 'png', width: 60, target: putUrl }] });
    expect(await sharp(await bytesAt(getUrl)).metadata()).toMatchObject({ format: 'png', width: 60, height: 40 });
    const refusal = await own.put(getUrl, new Blob(['a'])).catch((error) => error);
    expect(refusal.status).toBe(403);
    expect(refusal.message).not.toContain('sig=');
  });
});

describe('failures', () => {
  it('names a service that is not there, and stops waiting when told to', async () => {
    const url = `http://127.0.0.1:${await freePort()}`;
    await expect(new RenditorClient({ ...credentials, url, retryForMs: 200 }).status()).rejects.toThrow(
      /Cannot reach .*ECONNREFUSED/,
    );
    const signal = AbortSignal.timeout(100);
    const waiting = new RenditorClient({ ...credentials, url, retryForMs: Infinity }).status({ signal });
    await expect(waiting).rejects.toMatchObject({ name: 'TimeoutError' });
  });

  it('does not wait for what cannot mend', async () => {
    const patient = new RenditorClient({ ...credentials, retryForMs: Infinity });
    await expect(patient.submit(job('a'), { requestId: '日本' })).rejects.toThrow(TypeError);
    await expect(patient.download('blobs/a?sig=secret')).rejects.toThrow(/^blobs\/a is not a URL$/);
    await expect(patient.uploadFile(scratch())).rejects.toThrow('is not a file');
    await expect(patient.events({ since: 'x' }).next()).rejects.toMatchObject({ status: 400 });

    const path = join(scratch(), 'changing');
    await writeFile(path, 'a');
    const stale = await openAsBlob(path);
    await appendFile(path, 'b');
    await expect(patient.upload(stale)).rejects.toThrow('The file changed');

    const site = await startServer((_, response) => response.end('<html>'));
    await expect(new RenditorClient({ ...credentials, url: site.url, retryForMs: Infinity }).status()).rejects.toThrow(
      'did not answer JSON',
    );
    expect(() => new RenditorClient({ url: 'localhost:8080' })).toThrow('not an http or https URL');
    expect(() => new RenditorClient({ url: site.url })).toThrow('need a CLIENT_ID');
  });
});
