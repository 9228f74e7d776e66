import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import sharp from 'sharp';
import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../../support/http-server.js';
import { freePort } from '../../support/ports.js';
import { scratch } from '../../support/scratch.js';
import { serve, type TestService } from '../../support/service.js';
import { until } from '../../support/until.js';
import { formOf, stepsProject, type WorkflowClient, workflowClient } from '../../support/workflows.js';

let service: TestService;
let ann: WorkflowClient;

beforeAll(async () => {
  service = await serve({
    dataDir: scratch(),
    args: ['--library', '--workers', stepsProject, '--allow-host', '127.0.0.1', '--lease-time', '3s'],
  });
  ann = await workflowClient(service, 'ann', '--org', 'acme');
  await ann.folder('set');
  await ann.folder('set/deep');
  for (const path of ['a.jpg', 'b.jpg', 'set/c.jpg', 'set/deep/d.jpg']) await ann.upload(path);
});
afterAll(() => service?.stop());

const answer = (value) => ({ with: value });
const firstFailure = async (id: string) =>
  (await until(async () => (await ann.history(id)).find(({ type }) => type === 'failed'))).message;

test('steps follow a list of an asset and a folder through a move', async () => {
  const id = await ann.run(
    [
      { process: 'set-property', args: { on: 'workflow', name: 'to', value: 'Q1/../Q2' } },
      { process: 'move', args: { to: '/content/dam/done/${workflow.metadata.to}' } },
      { process: 'set-property', args: { properties: { kind: '${payload.type}' } } },
      { process: 'set-property', args: { on: 'assets', name: 'by', value: '${workflow.initiator}' } },
      { process: 'create-version', args: { label: 'For ${workflow.title}' } },
      { process: 'log', args: { message: 'Now at ${payload.path}' } },
    ],
    ['b.jpg', 'set'],
    { workflowTitle: 'Spring' },
  );
  await ann.completed(id);
  const folder = 'done/Q1-..-Q2';
  expect((await ann.node(`${folder}/b.jpg`)).metadata).toMatchObject({ kind: 'asset', by: 'ann' });
  expect((await ann.node(`${folder}/set`)).metadata).toEqual({ kind: 'folder' });
  expect((await ann.node(`${folder}/set/deep/d.jpg`)).metadata.by).toBe('ann');
  const { entities } = await ann.get(`/api/assets/${folder}/set/deep/d.jpg/versions.json`);
  expect(entities.map(({ properties }) => properties.label)).toEqual(['For Spring']);
  expect((await ann.history(id)).at(-2).message).toBe(
    `Now at /content/dam/${folder}/b.jpg\nNow at /content/dam/${folder}/set`,
  );
  await until(() => service.output.some((line) => line.includes(`Now at /content/dam/${folder}/b.jpg`)));
});

test('a step that takes several commits changes each node once', async () => {
  await ann.folder('many');
  const paths = Array.from({ length: 120 }, (_, index) => `many/f${index}`);
  for (const path of paths) await ann.folder(path);
  const step = { id: 'mark', process: 'set-property', args: { name: 'marks', value: '${payload.metadata.marks}+' } };
  const id = await ann.run([step], paths);
  await ann.completed(id);
  expect(await ann.passed(id)).toEqual(['mark']);
  for (const path of paths) expect((await ann.node(path)).metadata.marks).toBe('+');
});

test('metadata is written into the binary, whose pixels stay', async () => {
  const before = await ann.bytes('a.jpg/renditions/original');
  await ann.completed(
    await ann.run(
      [{ process: 'set-property', args: { name: 'dc:rights', value: '© Acme & Co' } }, { process: 'write-back' }],
      'a.jpg',
    ),
  );
  const after = await ann.bytes('a.jpg/renditions/original');
  expect((await sharp(after).metadata()).xmp.toString()).toContain('© Acme &amp; Co');
  expect((await sharp(after).raw().toBuffer()).equals(await sharp(before).raw().toBuffer())).toBe(true);
});

test('a custom step, a rule, a chooser and a loop', async () => {
  const id = await ann.run(
    [
      { id: 'measure', worker: 'measure' },
      { id: 'again', goto: 'measure', when: 'workflow.metadata.runs < 2' },
      {
        id: 'split',
        or: [
          { default: true },
          { rule: 'answer', args: answer(false) },
          {
            rule: 'answer',
            args: answer(true),
            steps: [{ id: 'ask', chooser: 'answer', args: answer('${workflow.initiator}') }],
          },
        ],
      },
      { id: 'back', participant: '${decision.by}' },
    ],
    'a.jpg',
  );
  for (const step of ['ask', 'back']) {
    const item = await ann.item(id);
    expect(item).toMatchObject({ step, assignee: 'ann' });
    await ann.act(item, { route: 'complete' });
  }
  expect((await ann.completed(id)).metadata).toEqual({ runs: 2 });
  expect(await ann.passed(id)).toEqual(['measure', 'again', 'measure', 'again', 'split', 'ask', 'back']);
  expect((await ann.node('a.jpg')).metadata.bytes).toBe((await ann.bytes('a.jpg/renditions/original')).length);
});

test('a step that crashes three times waits for an administrator, who can retry it', async () => {
  const file = join(scratch(), 'mended');
  const id = await ann.run([{ id: 'a', worker: 'fragile', args: { file } }]);
  const item = await ann.item(id);
  expect(item).toMatchObject({ type: 'failure', assignee: 'administrators' });
  const failures = (await ann.history(id)).filter(({ type }) => type === 'failed');
  expect(failures.map(({ message }) => /SIGKILL/.test(message))).toEqual([true, true, true]);

  const admin = await workflowClient(service, 'admin', '--org', 'acme', '--group', 'administrators');
  expect([await ann.inbox(id), (await ann.act(item, { route: 'retry' })).status]).toEqual([[], 403]);
  writeFileSync(file, '');
  await admin.act(await admin.item(id), { route: 'retry' });
  await ann.completed(id);
  expect(await ann.passed(id)).toEqual(['a']);
});

test('a step past its timeout is stopped', async () => {
  const id = await ann.run([{ worker: 'endless', timeout: '500ms', onTimeout: 'advance' }]);
  await ann.completed(id);
  expect((await ann.history(id))[1]).toMatchObject({ type: 'timed-out', message: expect.stringContaining('0.5s') });
});

test('a webhook is signed, escapes its placeholders, and keeps its id through a retry', async () => {
  const bodies = [];
  const receiver = await startServer(async (request, response) => {
    response.writeHead(bodies.push(await text(request)) === 1 ? 503 : 204).end();
  });
  const args = { url: `${receiver.url}/hook?for=\${workflow.title}`, headers: { Authorization: 'Bearer own' } };
  await ann.completed(await ann.run([{ process: 'webhook', args }], 'a.jpg', { workflowTitle: 'a&b=#c' }));

  const [first, second] = receiver.requests;
  expect(second).toMatchObject({ url: '/hook?for=a%26b%3D%23c', headers: { authorization: 'Bearer own' } });
  expect(second.headers['webhook-id']).toBe(first.headers['webhook-id']);
  const { secret } = await ann.get('/etc/workflow/webhook-secret');
  expect(new Webhook(secret).verify(bodies[1], second.headers)).toMatchObject({
    data: { workflow: { title: 'a&b=#c' }, payload: [{ path: '/content/dam/a.jpg' }] },
  });
});

test('a webhook goes to no private address that is not allowed', async () => {
  const receiver = await startServer((_request, response) => response.end());
  const guarded = await serve({ dataDir: scratch(), args: ['--library'] });
  onTestFinished(() => guarded.stop());
  const client = await workflowClient(guarded, 'ann');
  const id = await client.run([{ process: 'webhook', args: { url: `${receiver.url}/?sig=secret` } }]);
  const { message } = await until(async () => (await client.history(id)).find(({ type }) => type === 'failed'));
  expect(message).toContain('--allow-host');
  await until(() => guarded.output.some((line) => line.includes('a workflow step failed')));
  expect([receiver.connections(), (message + guarded.output.join()).includes('sig=secret')]).toEqual([0, false]);
});

test('terminating an instance ends its step under way', async () => {
  let closed = false;
  const receiver = await startServer((_request, response) => response.on('close', () => (closed = true)));
  const id = await ann.run([{ process: 'webhook', timeout: '1h', args: { url: receiver.url } }]);
  await until(() => receiver.requests.length);
  await ann.must('POST', id, formOf({ state: 'ABORTED' }));
  await until(() => closed);
  expect((await ann.history(id)).map(({ type }) => type)).toEqual(['started', 'aborted']);
});

test('each failure names its cause, and leaves no change behind', async () => {
  await ann.must('PUT', '/api/library/profiles/small', { body: { renditions: [{ name: 'small.png', width: 10 }] } });
  await ann.upload('broken.jpg', Buffer.from('ffd8ffe000104a46494600', 'hex'));
  const cases = [
    [{ worker: 'absent' }, 'no worker named absent'],
    [{ worker: 'answer', args: answer({ propertys: {} }) }, 'propertys'],
    [{ worker: 'answer', args: answer({ properties: { left: 1, 'a/b': 2 } }) }, 'a/b'],
    [{ goto: 'end', rule: 'answer', args: answer('yes') }, 'expected boolean'],
    [{ chooser: 'answer', args: answer('nobody') }, 'no client or group "nobody"'],
    [{ process: 'move', args: { to: '/content/dam/${payload.metadata.absent}' } }, 'has no value'],
    [{ process: 'move', args: { to: '/content/dam/left', name: '..' } }, 'is reserved'],
    [{ process: 'apply-profile', args: { profile: 'absent' } }, 'no profile'],
    [{ process: 'apply-profile', args: { profile: 'small' } }, 'broken.jpg failed: small.png'],
    [{ process: 'webhook', args: { url: `http://127.0.0.1:${await freePort()}/` } }, 'refused'],
  ] as const;
  for (const [step, cause] of cases) {
    const id = await ann.run([step], 'broken.jpg');
    expect((await firstFailure(id)).toLowerCase()).toContain(cause);
    await ann.must('POST', id, formOf({ state: 'ABORTED' }));
  }
  expect((await ann.node('broken.jpg')).metadata.left).toBeUndefined();
  expect((await ann.call('GET', '/api/assets/left.json')).status).toBe(404);

  const id = await ann.start('request-review', 'broken.jpg');
  await ann.must('DELETE', '/api/assets/broken.jpg');
  await ann.act(await ann.item(id), { route: 'approve' });
  expect(await firstFailure(id)).toBe('/content/dam/broken.jpg has been deleted');
});

test('a step that SIGTERM cuts short is run again, and has not failed', async () => {
  const receiver = await startServer((_request, response) => receiver.requests.length > 1 && response.end());
  const id = await ann.run([{ process: 'webhook', timeout: '1h', args: { url: receiver.url } }]);
  await until(() => receiver.requests.length);
  expect(await service.stop()).toBe(0);
  await service.start();
  await ann.completed(id);
  expect((await ann.history(id)).map(({ type }) => type)).toEqual(['started', 'step', 'completed']);
});
