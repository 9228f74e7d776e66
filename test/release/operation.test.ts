import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { expect, it, onTestFinished } from 'vitest';
import { describeEachDatabase, hasPostgres, newPostgresUrl } from '../support/databases.js';
import { generatedPhoto } from '../support/generated-photo.js';
import { startServer } from '../support/http-server.js';
import { freePort } from '../support/ports.js';
import { scratch } from '../support/scratch.js';
import { renditor, serve } from '../support/service.js';
import { until } from '../support/until.js';

async function start(options = {}) {
  const service = await serve({ dataDir: scratch(), ...options });
  onTestFinished(() => service.stop('SIGKILL'));
  return service;
}

const photo = await generatedPhoto(32, 32).png().toBuffer();
const job = (...formats) => ({
  source: `data:image/png;base64,${photo.toString('base64')}`,
  renditions: formats.map((fmt) => ({ fmt, embedBinaryLimit: 32768 })),
});

describeEachDatabase('a webhook', (dialect) => {
  it('gets each event in order, signed, through failures, until it answers 410', async () => {
    const deliveries = [];
    const statuses = [500, 204, 204, 410];
    const receiver = await startServer(async (request, response) => {
      deliveries.push({ headers: request.headers, body: await text(request) });
      response.writeHead(statuses.shift() ?? 204).end();
    });
    const service = await start({
      databaseUrl: dialect === 'postgres' ? await newPostgresUrl() : undefined,
      args: ['--allow-host', receiver.host],
    });
    const client = await service.client('app');
    const put = (url) => client.json('PUT', '/webhook', { json: { url } });
    const state = () => client.json('GET', '/webhook');
    await client.process(job('before'));
    const { secret } = await put(receiver.url);
    await client.process(job('a', 'b', 'c'));

    await until(async () => (await state()).state === 'stopped');
    expect(await state()).toEqual({
      url: receiver.url,
      state: 'stopped',
      position: '3',
      failures: 1,
      lastError: 'The receiver answered 410',
    });
    await put(`${service.url}/healthz`);
    expect(await until(async () => (await state()).lastError)).toContain('--allow-host');
    await put(receiver.url);
    await until(async () => (await state()).position === '4');

    const payloads = deliveries.map(({ body, headers }) => new Webhook(secret).verify(body, headers));
    expect(payloads.map(({ type, data }) => `${type} ${data.rendition.fmt}`)).toEqual(
      [...'aabcc'].map((fmt) => `rendition_failed ${fmt}`),
    );
    expect(new Set(deliveries.map(({ headers }) => headers['webhook-id'])).size).toBe(3);
  });
});

it('gives metrics, JSON logs with the request id, and traces under the caller’s span', async () => {
  const spans = [];
  const collector = await startServer(async (request, response) => {
    spans.push(...JSON.parse(await text(request)).resourceSpans.flatMap(({ scopeSpans }) => scopeSpans[0].spans));
    response.end('{}');
  });
  const service = await start({ env: { RENDITOR_OTLP_ENDPOINT: collector.url, RENDITOR_METRICS_TOKEN: 'scrape' } });
  const client = await service.client('app');
  const headers = { 'x-request-id': 'traced', traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01` };
  await client.request('POST', '/process', { json: job('png', 'none'), headers });
  await until(() => spans.length === 5);
  expect(spans.map(({ name, traceId }) => `${name} ${traceId}`).sort()).toEqual(
    ['download', 'job', 'queue', 'render', 'upload'].map((name) => `${name} ${'a'.repeat(32)}`),
  );
  expect(spans.find(({ name }) => name === 'job').parentSpanId).toBe('b'.repeat(16));

  expect((await fetch(`${service.url}/metrics`)).status).toBe(401);
  const metrics = await (await fetch(`${service.url}/metrics`, { headers: { authorization: 'Bearer scrape' } })).text();
  expect(metrics.split('\n')).toEqual(
    expect.arrayContaining([
      'renditor_renditions_total{outcome="created",reason=""} 1',
      'renditor_renditions_total{outcome="failed",reason="RenditionFormatUnsupported"} 1',
      'renditor_stage_seconds_count{stage="render"} 1',
      'renditor_queue_depth{lane="fast"} 0',
    ]),
  );
  await service.stop();
  expect(
    service.output
      .map((line) => JSON.parse(line))
      .filter(({ requestId }) => requestId === 'traced')
      .map(({ msg }) => msg),
  ).toEqual(['job accepted', 'job ended']);
});

it('counts the jobs that wait where no runner is, and removes old temporary blobs', async () => {
  const service = await start({ args: ['--role', 'coordinator'] });
  const client = await service.client('app');
  for (const format of ['png', 'png', 'mp4']) await client.submit(job(format));
  const metrics = await (await fetch(`${service.url}/metrics`)).text();
  expect(metrics).toContain('renditor_queue_depth{lane="fast"} 2\nrenditor_queue_depth{lane="slow"} 1\n');
  expect(Number(/renditor_queue_oldest_seconds\{lane="fast"\} (.*)/.exec(metrics)[1])).toBeGreaterThan(0);

  const stored = () =>
    readdirSync(join(service.state[1], 'blobs'), { recursive: true, withFileTypes: true }).filter((it) => it.isFile());
  await client.upload(new Blob([photo]));
  expect(stored()).toHaveLength(1);
  // Only now a short retention, which would also cut short the life of the upload's URL.
  await service.stop();
  await start({ dataDir: service.state[1], args: ['--role', 'coordinator', '--blob-retention', '1s'] });
  await until(() => stored().length === 0);
});

it('reports every faulty setting at once', async () => {
  const { status, stderr } = await renditor(['serve', '--port', 'http', '--retention', 'a week'], {
    env: { RENDITOR_ROLE: 'boss' },
  });
  expect(status).toBe(1);
  expect(stderr).toMatch(/--port: .*\nRENDITOR_ROLE: .*\n--retention: expected a value such as/);
});

/** A service with an ended job, a queued one and a blob. Gives a check that all three are whole in another. */
async function populated() {
  const service = await start();
  const client = await service.client('app');
  const source = await client.upload(new Blob([photo]));
  const ended = await client.job(await client.submit(job('png', 'none')), { wait: 30 });
  await service.stop();
  const front = await start({ dataDir: service.state[1], port: service.port, args: ['--role', 'coordinator'] });
  const queued = await client.submit({ ...job('png'), source });

  async function expectWhole(options) {
    await start({ ...options, port: service.port });
    expect(await client.job(ended.requestId)).toEqual(ended);
    expect(await client.results(queued)).toMatchObject([{ type: 'rendition_created' }]);
    const positions = [];
    for await (const { position } of client.events()) if (positions.push(position) === 3) break;
    expect(positions).toEqual(['1', '2', '3']);
  }
  return { service: front, expectWhole };
}

it('backs up a running service, and restores it whole elsewhere', async () => {
  const { service, expectWhole } = await populated();
  const [backup, dataDir] = [join(scratch(), 'backup'), scratch()];
  expect((await renditor(['backup', backup, ...service.state])).status).toBe(0);
  expect((await renditor(['backup', backup, ...service.state])).stderr).toContain('exists already');
  expect((await renditor(['restore', backup, ...service.state, '--force'])).stderr).toContain('Stop it first');
  await service.stop();

  writeFileSync(join(dataDir, 'renditor.db'), 'damaged');
  expect((await renditor(['restore', dataDir, '--data-dir', scratch()])).stderr).toContain('is not a whole backup');
  expect((await renditor(['restore', backup, '--data-dir', dataDir])).stderr).toContain('--force');
  expect((await renditor(['restore', backup, '--data-dir', dataDir, '--force'])).stdout).toContain('is now in');
  await expectWhole({ dataDir });
  expect((await renditor(['restore', backup, '--data-dir', dataDir, '--force'])).stderr).toContain('Stop it first');
});

it.skipIf(!hasPostgres)('moves the embedded state to PostgreSQL whole', async () => {
  const { service, expectWhole } = await populated();
  await service.stop();
  const databaseUrl = await newPostgresUrl();
  const move = () => renditor(['move-to-postgres', ...service.state, '--database-url', databaseUrl]);
  expect((await move()).stdout).toMatch(/^jobs +2$/m);
  expect((await move()).stderr).toContain('has clients already');
  await expectWhole({ dataDir: service.state[1], databaseUrl });
});

it('reaches its own blob store when the public URL leads nowhere from the inside', async () => {
  const publicUrl = `http://127.0.0.1:${await freePort()}/behind/proxy`;
  const service = await start({ args: ['--public-url', publicUrl] });
  const client = await service.client('app');
  const [source, target] = await client.createBlobs({ blobs: [{}, {}] });
  const throughProxy = (url) => url.replace(publicUrl, service.url);
  await client.put(throughProxy(source.putUrl), new Blob([photo]));
  const [event] = await client.process({ source: source.getUrl, renditions: [{ fmt: 'jpg', target: target.putUrl }] });
  expect((await (await client.download(throughProxy(target.getUrl))).arrayBuffer()).byteLength).toBe(
    event.metadata['repo:size'],
  );
});

it.each(['SEC/RET', "SEC'RET", 'SEC RET', 'SEC@RET'])(
  'keeps the password %s out of a database error',
  async (password) => {
    const databaseUrl = `postgres://user:${password}@127.0.0.1:${await freePort()}/db?password=SECRET`;
    const { status, stderr } = await renditor(['clients', 'list', '--database-url', databaseUrl]);
    expect([status, stderr]).toEqual([1, expect.not.stringMatching(/SEC|RET/)]);
  },
);

it('takes no mistyped data folder for an empty service', async () => {
  const folder = scratch();
  expect((await renditor(['clients', 'list', '--data-dir', folder])).stderr).toContain('There is no Renditor database');
  expect(readdirSync(folder)).toEqual([]);
});

it.skipIf(!hasPostgres)('moves the library and a waiting workflow too', async () => {
  const service = await start({ args: ['--library'] });
  const client = await service.client('app');
  const asset = '/api/assets/été.png';
  await client.request('POST', asset, { body: photo, headers: { 'content-type': 'image/png' } });
  const thumbnail = () =>
    client.request('GET', `${asset}/renditions/cq5dam.thumbnail.48.48.png`).then((it) => it.arrayBuffer());
  const before = await until(() => thumbnail().catch(() => undefined));
  const form = { model: 'request-review', payloadType: 'JCR_PATH', payload: '/content/dam/été.png' };
  await client.request('POST', '/etc/workflow/instances', { body: new URLSearchParams(form) });
  const inbox = () => client.json('GET', '/bin/workflow/inbox');
  await until(async () => (await inbox()).items.length);
  const waiting = await inbox();
  await service.stop();

  const databaseUrl = await newPostgresUrl();
  expect((await renditor(['move-to-postgres', ...service.state, '--database-url', databaseUrl])).stderr).toBe('');
  await start({ dataDir: service.state[1], databaseUrl, port: service.port, args: ['--library'] });
  expect(Buffer.from(await thumbnail())).toEqual(Buffer.from(before));
  expect(await inbox()).toEqual(waiting);
});
