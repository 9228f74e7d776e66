import { gzipSync } from 'node:zlib';
import sharp from 'sharp';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { generatedPhoto } from './support/generated-photo.js';
import { sha1, startMemoryStore } from './support/memory-store.js';
import { rawClient } from './support/raw-client.js';
import { scratch } from './support/scratch.js';
import { serve } from './support/service.js';
import { until } from './support/until.js';

let service, store, client, journal, photo, source;

beforeAll(async () => {
  store = await startMemoryStore();
  service = await serve({
    dataDir: scratch(),
    args: ['--allow-host', store.host, '--max-source-size', '1MB', '--max-zip-entries', '2'],
  });
  client = await rawClient(await service.credentials('app'));
  journal = await client.register();
  photo = await generatedPhoto(400, 200).jpeg().toBuffer();
  source = store.put('photo.jpg', photo);
});
afterAll(async () => {
  await service.stop();
  store.stop();
});

const png = (name = 'out.png', more = {}) => ({ fmt: 'png', width: 40, target: store.url(name), ...more });
const submit = (body, headers = {}) => client.call('POST', '/process', { body, headers });
const ended = async (requestId) => (await client.call('GET', `/jobs/${encodeURIComponent(requestId)}?wait=30`)).body;

async function run(body, headers = {}) {
  const answer = await submit(body, headers);
  expect(answer.body).toEqual({ ok: true, requestId: answer.headers.get('x-request-id') });
  return (await ended(answer.body.requestId)).renditions.map(({ event }) => event);
}

describe('registration', () => {
  it('follows the specification from first to last', async () => {
    const fresh = await rawClient(await service.credentials('fresh'));
    const job = { body: { source, renditions: [png()] } };
    const headers = { 'x-request-id': 'mine' };
    expect(await fresh.call('POST', '/process', job)).toMatchObject({
      status: 403,
      body: { ok: false, message: expect.stringContaining('/register') },
    });
    expect(await fresh.call('POST', '/unregister', { headers })).toMatchObject({
      status: 404,
      body: { ok: true, requestId: 'mine' },
    });

    const { body } = await fresh.call('POST', '/register', { headers });
    expect(body).toEqual({ ok: true, journal: expect.stringMatching(`^${service.url}/events/`), requestId: 'mine' });
    expect((await fresh.call('POST', `${service.url}//register`)).body.journal).toBe(body.journal);
    await fresh.call('POST', '/process', job);
    await fresh.read(body.journal, 1);

    expect((await fresh.call('POST', '/unregister')).status).toBe(200);
    expect((await fresh.call('POST', '/process', job)).status).toBe(403);
    expect((await fresh.call('GET', body.journal)).status).toBe(404);
    expect(await fresh.register()).toBe(body.journal);
    expect((await fresh.call('GET', body.journal)).status).toBe(204);
  });
});

describe('a malformed request', () => {
  const nested = (depth) => (depth ? [nested(depth - 1)] : 1);
  it.each([
    ['no body', () => undefined, 'must be a JSON object'],
    ['broken JSON', () => '{"source":\n"http://a/?sig=SECRET" x', 'cannot be read as JSON'],
    ['a list', () => [], 'must be a JSON object'],
    ['no renditions', () => ({ source }), 'renditions:'],
    ['an empty list', () => ({ source, renditions: [] }), 'at least one rendition'],
    ['a null rendition', () => ({ source, renditions: [null] }), 'renditions[0]:'],
    ['no source', () => ({ renditions: [png()] }), 'source: required'],
    ['a file source', () => ({ source: 'file:///etc/hostname', renditions: [png()] }), 'source: expected an http'],
    ['a source with no url', () => ({ source: { name: 'a' }, renditions: [png()] }), 'source.url:'],
    ['no target', () => ({ source, renditions: [{ fmt: 'png' }] }), 'renditions[0].target: required'],
    [
      'a target with no urls',
      () => ({ source, renditions: [png('a', { target: { maxPartSize: 1 } })] }),
      'renditions[0].target.urls:',
    ],
    ['no fmt', () => ({ source, renditions: [png('a', { fmt: undefined })] }), 'renditions[0].fmt: required'],
    ['a bad width', () => ({ source, renditions: [png(), png('a', { width: 'wide' })] }), 'renditions[1].width:'],
    ['a bad quality', () => ({ source, renditions: [png('a', { quality: 101 })] }), 'renditions[0].quality:'],
    ['too many renditions', () => ({ source, renditions: Array(201).fill(png()) }), 'limit of 200'],
    [
      'too many zip entries',
      () => ({ renditions: [png('a', { fmt: 'zip', files: [source, source, source] })] }),
      'limit of 2 zip',
    ],
    [
      'a million bad part URLs',
      () => ({ source, renditions: [png('a', { target: { maxPartSize: 1, urls: Array(1e6).fill(1) } })] }),
      /^renditions\[0\].target.urls\[0\]: [^;]*$/,
    ],
    [
      'a thousand bad headers',
      () => ({ source: { url: source, headers: { ...Array(1000).fill(1) } }, renditions: [png()] }),
      /^source.headers.0: [^;]*$/,
    ],
    [
      'no target and nothing to embed',
      () => ({ source, renditions: [{ fmt: 'png', embedBinaryLimit: '0' }] }),
      'target: required',
    ],
    ['deep nesting', () => ({ source, renditions: [png()], userData: nested(32) }), 'limit of 32'],
    ['an undeclared code page', () => Buffer.from('{"userData":"é"}', 'latin1'), 'save it as UTF-8'],
  ])('with %s is a 400 that names the cause', async (_, body, cause) => {
    const answer = await submit(body());
    expect(answer).toMatchObject({ status: 400, body: { ok: false, requestId: answer.headers.get('x-request-id') } });
    expect(answer.body.message).toMatch(cause);
    expect(answer.body.message).not.toContain('SECRET');
  });

  it('past the size limit is a 413, compressed or not', async () => {
    const large = Buffer.alloc(10 * 1024 ** 2 + 1, ' ');
    for (const answer of [await submit(large), await submit(gzipSync(large), { 'content-encoding': 'gzip' })]) {
      expect([answer.status, answer.body.message]).toEqual([413, expect.stringContaining('limit of 10485760 bytes')]);
    }
  });

  it('to an unknown route still has the body and the request id', async () => {
    const answer = await client.call('GET', '/nowhere');
    expect(answer).toMatchObject({ status: 404, body: { ok: false, requestId: answer.headers.get('x-request-id') } });
    expect((await client.call('GET', '/jobs/%E0%A4')).status).toBe(400);
  });
});

describe('an event', () => {
  it('repeats the request as it was sent, and describes the stored bytes', async () => {
    const rendition = {
      fmt: 'JPEG',
      wid: '100',
      qlt: '90',
      target: store.url('typed.jpg'),
      userData: { own: 1 },
      extra: [null],
    };
    await run({ source, renditions: [rendition], userData: { top: 'é' } }, { 'x-request-id': 'typed' });
    const { event } = (await client.call('GET', `${journal}?limit=1000`)).body.events.at(-1);
    const stored = store.blobs.get('typed.jpg');
    expect(await sharp(stored).metadata()).toMatchObject({ format: 'jpeg', width: 100, height: 50 });
    expect(event).toEqual({
      type: 'rendition_created',
      date: expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z$/),
      requestId: 'typed',
      source: { url: source },
      userData: { top: 'é' },
      rendition,
      metadata: {
        'repo:size': stored.length,
        'repo:sha1': sha1(stored),
        'dc:format': 'image/jpeg',
        'tiff:ImageWidth': 100,
        'tiff:ImageLength': 50,
        'tiff:ImageHeight': 50,
        'tiff:imageWidth': 100,
        'tiff:imageHeight': 50,
      },
    });
  });

  it("has the rendition's userData when the request has none", async () => {
    await run({ source, renditions: [png('a', { userData: { own: 1 } })] });
    expect((await client.call('GET', `${journal}?limit=1000`)).body.events.at(-1).event.userData).toEqual({ own: 1 });
  });

  it.each([
    ['a byte-order mark', (text) => Buffer.from(`\uFEFF${text}`), {}],
    ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'), {}],
    ['big-endian UTF-16 with no mark', (text) => Buffer.from(text, 'utf16le').swap16(), {}],
    [
      'a declared code page',
      (text) => Buffer.from(text, 'latin1'),
      { 'content-type': 'application/json; charset=ISO-8859-1' },
    ],
    ["curl's default type", (text) => text, { 'content-type': 'application/x-www-form-urlencoded' }],
  ])('is the same from a body with %s', async (_, encode, headers) => {
    const [event] = await run(encode(JSON.stringify({ source, renditions: [png('a', { name: 'café' })] })), headers);
    expect(event).toMatchObject({ type: 'rendition_created', rendition: { name: 'café' } });
  });

  it('embeds a small rendition in place of the upload', async () => {
    const data = `data:image/jpeg;base64,${photo.toString('base64')}`;
    const renditions = [
      png('embedded', { embedBinaryLimit: '32768' }),
      png('over', { embedBinaryLimit: 10 }),
      { fmt: 'png', embedBinaryLimit: 10 },
    ];
    const [embedded, over, homeless] = await run({ source: data, renditions });
    expect(sha1(Buffer.from(embedded.data.replace('data:image/png;base64,', ''), 'base64'))).toBe(
      embedded.metadata['repo:sha1'],
    );
    expect([store.count('PUT', 'embedded'), store.count('PUT', 'over'), over.data]).toEqual([0, 1, undefined]);
    expect(homeless.errorReason).toBe('RenditionTooLarge');
  });

  it('gives the size of a rendition that its parts cannot hold, with which it then fits', async () => {
    const parts = (count) => ({
      urls: Array.from({ length: count }, (_, part) => store.url(`part${part}`)),
      minPartSize: null,
      maxPartSize: 100,
    });
    const [tooLarge] = await run({ source, renditions: [png('', { target: parts(1) })] });
    expect(tooLarge).toMatchObject({ type: 'rendition_failed', errorReason: 'RenditionTooLarge' });
    const count = Math.ceil(tooLarge.metadata['repo:size'] / 100);
    const [created] = await run({ source, renditions: [png('', { target: parts(count) })] });
    expect(sha1(Buffer.concat(Array.from({ length: count }, (_, part) => store.blobs.get(`part${part}`))))).toBe(
      created.metadata['repo:sha1'],
    );
  });
});

describe('a bad source', () => {
  it.each([
    ['empty', () => store.put('empty.jpg', Buffer.alloc(0)), 'SourceCorrupt', /empty/i],
    [
      'cut off',
      () => store.put('cut.jpg', photo.subarray(0, photo.length / 2)),
      'SourceCorrupt',
      /cut|truncat|premature/i,
    ],
    [
      'no image',
      () => store.put('noise.jpg', Buffer.from([1, 0, 2, 0, 0, 0, 0, 9, 200, 3])),
      'SourceUnsupported',
      /type|format|kind/i,
    ],
    ['missing', () => `${store.url('missing.jpg')}?sig=SECRET`, 'GenericError', /404/],
    ['too large', () => store.put('large.jpg', Buffer.alloc(1024 ** 2 + 1)), 'SourceUnsupported', /limit/],
    ['stated to be too large', () => ({ url: source, size: 2e6 }), 'SourceUnsupported', /limit/],
    ['on a private host that is not allowed', () => `${service.url}/metrics`, 'GenericError', /--allow-host/],
  ])('that is %s fails each rendition, and says why', async (_, makeSource, errorReason, cause) => {
    const events = await run({
      source: makeSource(),
      renditions: [png('bad'), png('bad', { fmt: 'jpg' }), { fmt: 'xmp', target: store.url('bad') }],
    });
    const failure = { type: 'rendition_failed', errorReason, errorMessage: expect.stringMatching(cause) };
    expect(events).toMatchObject([failure, failure, failure]);
    expect(store.count('PUT', 'bad')).toBe(0);
    expect(events[0].errorMessage + service.output.join()).not.toContain('SECRET');
  });
});

it('fails a bad rendition alone, and downloads once for all', async () => {
  const [blob] = (await client.call('POST', '/blobs', { body: { expiresIn: 1 } })).body.blobs;
  await until(async () => (await fetch(blob.putUrl, { method: 'PUT', body: 'x' })).status === 403);
  const renditions = [
    png('a', { fmt: 'doc' }),
    png('b', { target: blob.putUrl }),
    png('c', { worker: 'nobody' }),
    png('d'),
    png('e', { fmt: 'xmp' }),
  ];
  expect(await run({ source: store.put('once.jpg', photo), renditions })).toMatchObject([
    { errorReason: 'RenditionFormatUnsupported', errorMessage: expect.stringContaining('doc') },
    { errorReason: 'GenericError', errorMessage: expect.stringContaining('expired') },
    { errorMessage: expect.stringContaining('nobody') },
    { type: 'rendition_created' },
    { type: 'rendition_created' },
  ]);
  expect(store.count('GET', 'once.jpg')).toBe(1);
});

it('does not take the words of a full disk for one', async () => {
  const [event] = await run({ source, renditions: [png('a', { worker: 'ENOSPC: No space left on device' })] });
  expect(event.errorMessage).toContain('ENOSPC');
});

it('answers a repeat with the same Idempotency-Key as it did at first', async () => {
  const body = { source, renditions: [png('repeated')] };
  const answers = await Promise.all([1, 2, 3].map(() => submit(body, { 'idempotency-key': 'k' })));
  expect(new Set(answers.flatMap((it) => [it.body.requestId, it.headers.get('x-request-id')])).size).toBe(1);
  await ended(answers[0].body.requestId);
  expect(store.count('PUT', 'repeated')).toBe(1);
  expect((await submit({ ...body, userData: 1 }, { 'idempotency-key': 'k' })).status).toBe(422);
});

describe('jobs', () => {
  it('show their state, attempts and stages to their own client alone', async () => {
    await run({ source: { url: source, name: '100%_Süre.jpg' }, renditions: [png()] }, { 'x-request-id': 'a/b c' });
    const job = await ended('a/b c');
    expect(job).toMatchObject({ state: 'succeeded', attempts: 1, counts: { total: 1, created: 1, failed: 0 } });
    expect(Object.keys(job.stages)).toEqual(['queue', 'download', 'render', 'upload']);
    expect((await client.call('GET', '/jobs?q=%25_SÜRE')).body.jobs.map(({ id }) => id)).toEqual([job.id]);

    const stranger = await rawClient(await service.credentials('stranger'));
    expect((await stranger.call('GET', '/jobs')).body).toEqual({ jobs: [], next: null });
    for (const method of ['GET', 'DELETE']) expect((await stranger.call(method, `/jobs/${job.id}`)).status).toBe(404);
  });

  it('can be cancelled, which ends only what is unfinished, and then retried', async () => {
    const open = store.hold('slow');
    const { requestId } = (await submit({ source, renditions: [png('quick'), png('slow')] })).body;
    await until(
      async () => (await client.call('GET', `/jobs/${requestId}`)).body.counts.created && store.count('PUT', 'slow'),
    );
    const { body } = await client.call('DELETE', `/jobs/${requestId}`);
    expect(body).toMatchObject({
      state: 'cancelled',
      renditions: [
        { event: { type: 'rendition_created' } },
        { event: { type: 'rendition_failed', errorMessage: 'The job was cancelled' } },
      ],
    });
    await until(() => service.output.some((line) => line.includes(requestId) && line.includes('job interrupted')));
    open();
    expect((await client.call('DELETE', `/jobs/${requestId}`)).body).toEqual(body);

    const retry = async () =>
      (await client.call('POST', `/jobs/${requestId}/retry`, { headers: { 'idempotency-key': 'again' } })).body;
    const retried = await retry();
    expect(await retry()).toEqual(retried);
    const again = await ended(retried.requestId);
    expect(again).toMatchObject({ state: 'succeeded', renditions: [{ rendition: png('slow') }] });
    const { events } = (await client.call('GET', `${journal}?limit=1000`)).body;
    expect(events.filter(({ event }) => event.requestId === requestId)).toHaveLength(2);
  });
});
