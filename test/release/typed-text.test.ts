import { readFileSync } from 'node:fs';
import { text as textOf } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { RenditorClient } from '../../shared/client/index.js';
import { generatedPhoto } from '../support/generated-photo.js';
import { startServer } from '../support/http-server.js';
import { rawClient } from '../support/raw-client.js';
import { scratch } from '../support/scratch.js';
import { serve } from '../support/service.js';
import { until } from '../support/until.js';
import { writeFiles } from '../support/worker-project.js';
import { workflowClient } from '../support/workflows.js';

const typed = (path) => readFileSync(new URL(`../fixtures/typed/${path}`, import.meta.url), 'utf8');
const digits = '12345678901234567890';

const project = writeFiles({
  'manifest.yml': typed('worker-project/longid.yml').replace('renditor-format-swap', 'other'),
  'index.js': `exports.main = require('renditor/worker').worker((source, { path, instructions }, { ratio, userData }) => {
    require('fs').writeFileSync(path, [ratio, userData.title, instructions.id].join());
  });`,
});

let service, user, raw, journal, photo;
beforeAll(async () => {
  service = await serve({ dataDir: scratch(), args: ['--library', '--workers', project, '--allow-host', '127.0.0.1'] });
  user = await workflowClient(service, 'ann');
  raw = await rawClient(user.integration);
  journal = await raw.register();
  photo = await generatedPhoto(400, 200).jpeg().toBuffer();
});
afterAll(() => service?.stop());

describe('a request', () => {
  const withSource = (path) =>
    typed(path).replace(/http:[^"]*/, () => `data:image/jpeg;base64,${photo.toString('base64')}`);
  const submit = (body, headers = {}) => raw.call('POST', '/process', { body, headers });
  const read = async (path) => (await raw.open('GET', path)).text();

  test('gets the digits of a long number back, wherever it is repeated', async () => {
    const deliveries = [];
    const receiver = await startServer(async (request, response) => {
      deliveries.push(await textOf(request));
      response.end();
    });
    await raw.call('PUT', '/webhook', { body: { url: receiver.url } });
    const more = `{"worker": "captions", "embedBinaryLimit": 99, "id": ${digits}1}, {"fmt": "no", "embedBinaryLimit": 1},`;
    const body = withSource('process/bigid.json').replace('"renditions": [', `$&${more}`);
    const key = { 'idempotency-key': 'long' };
    const { requestId } = (await submit(body, key)).body;
    const job = await read(`/jobs/${requestId}?wait=30`);
    expect(job).toContain(`"id":${digits}1}`);
    expect(atob(JSON.parse(job).renditions[0].event.data.split(',')[1])).toBe(`${digits},${digits},${digits}1`);

    const retry = (await raw.call('POST', `/jobs/${requestId}/retry`)).body.requestId;
    const retried = await read(`/jobs/${retry}?wait=30`);
    let streamed = '';
    for await (const chunk of (await raw.open('GET', journal, { headers: { accept: 'text/event-stream' } })).body) {
      if ((streamed += Buffer.from(chunk)).includes('"rendition":')) break;
    }
    await until(() => deliveries.length === 4);
    await raw.call('DELETE', '/webhook');
    for (const text of [job, retried, streamed, await read(journal), ...deliveries]) {
      expect(text).toContain(`"userData":{"title":${digits}}`);
    }
    expect((await new RenditorClient(user.integration).job(requestId)).userData).toEqual({ title: digits });
    expect((await submit(` ${body}`, key)).status).toBe(200);
    expect((await submit(body.replace(`${digits}1`, `${digits}2`), key)).status).toBe(422);
  });

  test('may capitalise its instructions, and its event repeats them so', async () => {
    const { requestId } = (await submit(withSource('process/capwidth.json').replace('"dpi"', '"Page": "home", $&')))
      .body;
    const [{ event }] = JSON.parse(await read(`/jobs/${requestId}?wait=30`)).renditions;
    expect(event).toMatchObject({ rendition: { Width: 40 }, metadata: { 'tiff:ImageWidth': 40 } });
    expect(event.rendition).not.toHaveProperty('width');
  });
});

describe('a model', () => {
  const save = (name, body) => user.must('PUT', `/etc/workflow/models/${name}`, { body });

  beforeAll(async () => {
    const large = Buffer.concat([photo, Buffer.alloc(11 * 1024 ** 2)]);
    await user.upload('yes.jpg', large);
    await user.must('POST', '/api/assets/no.txt', { body: 'no'.repeat(45), headers: { 'content-type': 'text/plain' } });
    const set = (path, properties) => user.must('PUT', `/api/assets/${path}`, { body: { class: 'asset', properties } });
    await set('yes.jpg', { 'x:flag': true, 'x:status': 'approved', 'x:due': '2024-02-15' });
    await set('no.txt', { 'x:flag': false, 'x:status': 'draft', 'x:due': '2024-01-15' });
  });

  test.each([
    'True',
    'curly-quotes',
    'date-day-first',
    'date-slashes',
    'matches-regex',
    'size-10MB',
    'size-1e6',
    'size-thousands',
  ])('with the condition of %s.yaml takes the right branch', async (name) => {
    expect((await save(name, typed(`models-and-profiles/${name}.yaml`))).warnings).toEqual([]);
    const resultOn = async (path) => (await user.completed(await user.start(name, path))).metadata.r;
    expect([await resultOn('yes.jpg'), await resultOn('no.txt')]).toEqual(['T', undefined]);
  });

  test('may be JSON with a comment', async () => {
    expect((await save('commented', typed('models-and-profiles/comment-line.json'))).title).toBe('Publish to web');
  });

  test('with an unclear condition is saved with a warning, and goes to the administrators', async () => {
    const body = typed('models-and-profiles/date-day-first.yaml').replace('31/01', '01/02');
    const cause = '01/02/2024 may mean 2024-02-01 or 2024-01-02';
    expect((await save('unclear', body)).warnings).toEqual([expect.stringMatching(`^line 4: .*${cause}`)]);
    const item = await user.item(await user.start('unclear', 'no.txt'));
    expect(item).toMatchObject({ type: 'failure', assignee: 'administrators', error: expect.stringContaining(cause) });
  });
});

test('a launcher with an unclear condition is saved with a warning, reports each failure, and goes on', async () => {
  await user.model('empty', []);
  await user.folder('in');
  const saved = await user.launcher(
    'unclear',
    'model: empty\nevents: NODE_ADDED\nglob: [/content/dam/in/*, /content/dam/b/.*]\nwhen:\n  any:\n    - payload.name == b.jpg\n    - payload.size > big',
  );
  expect(saved.warnings).toEqual([
    expect.stringMatching(/^line 3: .*regular expression/),
    expect.stringMatching(/^line 7: .*not a size/),
  ]);
  await user.launcher('unclear', saved);
  for (const name of ['a', 'b']) await user.upload(`in/${name}.jpg`);
  await until(async () => (await user.instances('empty')).length === 1);
  const { events } = await user.get('/api/library/changes?types=WORKFLOW_LAUNCH_FAILED');
  expect(events).toMatchObject([
    { event: { path: '/content/dam/in/a.jpg', info: { message: expect.stringContaining('big is not a size') } } },
  ]);
});

describe('a profile', () => {
  const save = (name, body) => user.must('PUT', `/api/library/profiles/${name}`, { body });

  test.each(['mt-ext', 'mt-jpg', 'mt-semi'])('with the types of %s.json applies to a JPEG', async (name) => {
    expect(await save(name, typed(`models-and-profiles/${name}.json`))).not.toHaveProperty('warnings');
    await user.must('POST', `/api/assets/${name}`, {
      body: { class: 'assetFolder', properties: { processingProfile: name } },
    });
    await user.upload(`${name}/a.jpg`);
    await user.processed(`${name}/a.jpg`);
    expect((await user.open('HEAD', `/api/assets/${name}/a.jpg/renditions/large.jpeg`)).status).toBe(200);
  });

  test('gets a warning for a pattern that matches no type', async () => {
    const renditions = [{ name: 'a.png', includeMimeTypes: '*.cr2, video/vnd.avi', excludeMimeTypes: 'img/png' }];
    expect((await save('odd', { renditions })).warnings).toEqual([
      expect.stringContaining('renditions[0].excludeMimeTypes: no known type matches img/png'),
    ]);
  });
});
