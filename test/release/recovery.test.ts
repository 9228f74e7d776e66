import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { RenditorClient } from '../../shared/client/index.js';
import { hasPostgres, newPostgresUrl } from '../support/databases.js';
import { generatedPhoto } from '../support/generated-photo.js';
import { sha1, startMemoryStore } from '../support/memory-store.js';
import { postgresBin, startPostgres } from '../support/postgres.js';
import { rawClient } from '../support/raw-client.js';
import { scratch } from '../support/scratch.js';
import { renditor, serve } from '../support/service.js';
import { until } from '../support/until.js';

let store, photo;

beforeAll(async () => {
  store = await startMemoryStore();
  photo = await generatedPhoto(200, 100).jpeg().toBuffer();
});
afterAll(() => store.stop());

async function start(args = [], options = {}) {
  const service = await serve({ dataDir: scratch(), ...options, args: ['--allow-host', store.host, ...args] });
  onTestFinished(() => service.stop('SIGKILL'));
  return service;
}

const job = (source, ...targets) => ({
  source: store.put(source, photo),
  renditions: targets.map((name) => ({ name, fmt: 'png', width: 20, target: store.url(name) })),
});
const ready = async (service) => (await fetch(`${service.url}/readyz`)).status;

it('ends with exactly one event for each rendition after SIGKILL with 200 jobs queued', async () => {
  const dataDir = scratch();
  const service = await start([], { dataDir });
  const integration = await service.credentials('app');
  const client = await rawClient(integration);
  const journal = await client.register();
  const open = store.hold('killed');
  for (let n = 0; n < 200; n++) await client.call('POST', '/process', { body: job('killed', `k${n}a`, `k${n}b`) });
  await service.stop('SIGKILL');
  open();
  mkdirSync(join(dataDir, 'work/renditor-work-an-earlier-container-7-AbCdEf'));
  await service.start();

  const entries = await client.read(journal, 400);
  await until(async () => (await client.call('GET', '/stats')).body.running === 0);
  expect((await client.call('GET', `${journal}?since=${entries.at(-1).position}`)).status).toBe(204);
  expect(new Set(entries.map(({ event }) => event.rendition.name)).size).toBe(400);
  for (const { event } of entries)
    expect(event.metadata['repo:sha1']).toBe(sha1(store.blobs.get(event.rendition.name)));
  await until(() => readdirSync(join(dataDir, 'work')).length === 1);
  await service.stop();
  expect(readdirSync(join(dataDir, 'work'))).toEqual([]);
});

it('drains on SIGTERM: what can finish does, and the rest resumes with no attempt lost', async () => {
  const dataDir = scratch();
  const patient = await start(['--drain-time', '1m'], { dataDir });
  const client = await patient.client('app');
  const [openFinishing, openStuck] = [store.hold('finishing'), store.hold('stuck')];
  const ids = [await client.submit(job('a', 'finishing'))];
  await until(() => store.count('PUT', 'finishing'));
  const stopped = patient.stop('SIGTERM');
  await until(async () => (await ready(patient)) === 503);
  openFinishing();
  expect(await stopped).toBe(0);

  const hasty = await start(['--drain-time', '100ms'], { dataDir, port: patient.port });
  ids.push(await client.submit(job('a', 'stuck')));
  await until(() => store.count('PUT', 'stuck'));
  expect(await hasty.stop('SIGTERM')).toBe(0);

  openStuck();
  await hasty.start();
  for (const id of ids) expect(await client.job(id, { wait: 30 })).toMatchObject({ state: 'succeeded', attempts: 1 });
  expect([store.count('PUT', 'finishing'), store.count('PUT', 'stuck')]).toEqual([1, 2]);
});

it('fails a job for good when it has killed its worker three times, and spares the sibling', async () => {
  const project = scratch();
  const tries = join(project, 'tries');
  mkdirSync(join(project, 'actions'));
  writeFileSync(
    join(project, 'manifest.yml'),
    'packages:\n  __APP_PACKAGE__:\n    actions:\n      fragile:\n        function: actions/index.js\n',
  );
  writeFileSync(
    join(project, 'actions/index.js'),
    `const fs = require('node:fs');
    exports.main = require('@adobe/asset-compute-sdk').worker(async (source, rendition) => {
      if (rendition.instructions.name === 'fine') return fs.copyFileSync(source.path, rendition.path);
      fs.appendFileSync(${JSON.stringify(tries)}, 'x');
      process.kill(process.pid, 'SIGKILL');
    });`,
  );
  const client = await (await start(['--workers', project])).client('app');
  const { source, renditions } = job('a', 'fatal', 'fine');
  const id = await client.submit({ source, renditions: renditions.map((it) => ({ ...it, worker: 'fragile' })) });
  expect(await client.results(id)).toMatchObject([
    { errorMessage: expect.stringMatching(/SIGKILL.*tried 3 times/) },
    { type: 'rendition_created' },
  ]);
  expect([readFileSync(tries, 'utf8'), (await client.job(id)).attempts]).toEqual(['xxx', 3]);
});

it('refuses a second service on the same data folder', async () => {
  const { state } = await start();
  expect(await renditor(['serve', '--port', '0', ...state])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Another Renditor process'),
  });
});

describe.skipIf(!hasPostgres)('in a cluster', () => {
  it("resumes a stalled runner's job elsewhere, and that runner uploads nothing when it comes back", async () => {
    const databaseUrl = await newPostgresUrl();
    const role = (name) => start(['--role', name, '--lease-time', '3s'], { databaseUrl });
    const [front, back, first] = await Promise.all([role('coordinator'), role('coordinator'), role('runner')]);
    const credentials = await front.credentials('app');
    const [client, reader] = [front, back].map(
      ({ url }) => new RenditorClient({ ...credentials, url, imsEndpoint: url }),
    );
    await client.register();

    // The second upload is refused until the first runner is paused, so that it wakes in the midst of its retries.
    store.hooks.interfere = (request, response) =>
      request.url === '/second' && Boolean(response.writeHead(503, { 'retry-after': '2' }).end());
    const id = await client.submit(job('a', 'first', 'second'));
    await until(async () => (await client.job(id)).counts.created === 1 && store.count('PUT', 'second'));
    first.process().kill('SIGSTOP');
    await role('runner');
    store.hooks.interfere = undefined;
    expect(await reader.results(id)).toMatchObject([{ type: 'rendition_created' }, { type: 'rendition_created' }]);

    const uploads = store.count('PUT', 'second');
    first.process().kill('SIGCONT');
    await until(() => first.output.some((line) => line.includes('job interrupted')));
    expect([store.count('PUT', 'first'), store.count('PUT', 'second'), (await client.job(id)).attempts]).toEqual([
      1,
      uploads,
      2,
    ]);

    // A runner finds the blob store of any coordinator, though they share no disk and no setting.
    const [target] = await reader.createBlobs();
    const [event] = await client.process({
      source: await client.upload(new Blob([photo])),
      renditions: [{ fmt: 'png', target: target.putUrl }],
    });
    expect(event.metadata['repo:sha1']).toBe(
      sha1(Buffer.from(await (await client.download(target.getUrl)).arrayBuffer())),
    );
  });

  it("learns the service's address from a coordinator that starts after it", async () => {
    const databaseUrl = await newPostgresUrl();
    await start(['--role', 'runner'], { databaseUrl });
    const front = await start(['--role', 'coordinator'], { databaseUrl });
    const { source, renditions } = job('a', 'by-url');
    const named = { source, renditions: [{ ...renditions[0], worker: `${front.url}/workers/image` }] };
    expect(await (await front.client('app')).process(named)).toMatchObject([{ type: 'rendition_created' }]);
  });

  it.skipIf(!postgresBin())('answers 503 while the database is gone, and recovers by itself', async () => {
    const postgres = await startPostgres();
    onTestFinished(() => postgres.close());
    const service = await start([], { databaseUrl: postgres.url });
    const client = await rawClient(await service.credentials('app'));
    const journal = await client.register();
    await postgres.stop();
    const refused = await client.call('POST', '/process', { body: job('a', 'outage') });
    expect([refused.status, refused.headers.get('retry-after'), await ready(service)]).toEqual([503, '2', 503]);
    expect((await fetch(`${service.url}/healthz`)).status).toBe(200);

    await postgres.start();
    await until(async () => (await ready(service)) === 200);
    await client.call('POST', '/process', { body: job('a', 'outage') });
    expect(await client.read(journal, 1)).toMatchObject([{ event: { type: 'rendition_created' } }]);
  });
});
