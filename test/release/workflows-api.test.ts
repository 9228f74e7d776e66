import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeEachDatabase, newPostgresUrl } from '../support/databases.js';
import { rawClient } from '../support/raw-client.js';
import { scratch } from '../support/scratch.js';
import { renditor, serve, type TestService } from '../support/service.js';
import { until } from '../support/until.js';
import { formOf, type WorkflowClient, workflowClient } from '../support/workflows.js';

const models = '/etc/workflow/models';
const instances = '/etc/workflow/instances';
const note = (message: string) => ({ id: message, process: 'log', args: { message } });

describeEachDatabase('the workflow routes', (dialect) => {
  let service: TestService;
  let ann: WorkflowClient, bob: WorkflowClient, stranger: WorkflowClient;

  beforeAll(async () => {
    const databaseUrl = dialect === 'postgres' ? await newPostgresUrl() : undefined;
    service = await serve({ dataDir: scratch(), databaseUrl, args: ['--library'] });
    [ann, bob, stranger] = await Promise.all([
      workflowClient(service, 'ann', '--org', 'acme'),
      workflowClient(service, 'bob', '--org', 'acme', '--group', 'legal'),
      workflowClient(service, 'stranger', '--group', 'legal'),
    ]);
    await ann.upload('a.jpg');
  });
  afterAll(() => service?.stop());

  test.each([
    [0, 'approved'],
    [1, 'rejected'],
  ])('route %i of request-review marks the asset as %s', async (route, verdict) => {
    const form = { model: `${models}/request-review`, payloadType: 'JCR_PATH', payload: '/content/dam/a.jpg' };
    const started = await ann.call('POST', instances, formOf(form));
    expect(started.status).toBe(201);
    const { id, state } = await ann.get(started.headers.get('location'));
    expect(state).toBe('RUNNING');

    const item = await bob.item(id);
    expect(item.routes).toEqual([
      { id: 'approve', label: 'Approve' },
      { id: 'reject', label: 'Reject' },
    ]);
    const answers = await Promise.all(
      [1, 2, 3].map(() => bob.act(item, { route: item.routes[route].id, comment: 'Très ${now}' })),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 409, 409]);
    await ann.completed(id);
    expect((await ann.node('a.jpg')).metadata).toMatchObject({
      'dam:status': verdict,
      'dam:reviewedBy': 'bob',
      'dam:reviewComment': 'Très ${now}',
    });
    const { events } = await ann.get('/api/library/changes?types=WORKFLOW_STARTED,WORKFLOW_COMPLETED');
    expect(
      events.filter(({ event }) => event.info.instance === id).map(({ event }) => [event.type, event.path]),
    ).toEqual([
      ['WORKFLOW_STARTED', '/content/dam/a.jpg'],
      ['WORKFLOW_COMPLETED', '/content/dam/a.jpg'],
    ]);
  });

  test('only an assignee sees an item, and may complete or delegate it', async () => {
    const id = await ann.run([{ participant: 'legal' }]);
    const item = await bob.item(id);
    expect([await ann.inbox(id), await stranger.inbox(id)]).toEqual([[], []]);
    expect((await ann.act(item, { route: 'complete' })).status).toBe(403);
    expect((await ann.act(item, { delegatee: 'ann' })).status).toBe(403);
    expect((await stranger.act(item, { route: 'complete' })).status).toBe(404);
    expect((await bob.act(item, { route: 'other' })).body.message).toBe('route: expected one of complete');
    expect((await bob.act(item, { delegatee: 'stranger' })).status).toBe(400);

    expect((await bob.act(item, { delegatee: 'ann' })).status).toBe(200);
    expect((await bob.act(item, { route: 'complete' })).status).toBe(403);
    const { body } = await ann.act(item, { route: 'complete', 'metadata.size': 'large' });
    expect(body).toMatchObject({ state: 'COMPLETED', metadata: { size: 'large' } });
  });

  test('an organisation sees only its own, and reading does not allow writing', async () => {
    await ann.model('private', []);
    const id = await ann.start('request-review');
    for (const path of [id, `${id}/history`, `${models}/private`])
      expect((await stranger.call('GET', path)).status).toBe(404);
    expect((await stranger.call('POST', id, formOf({ state: 'ABORTED' }))).status).toBe(404);
    const payload = { payloadType: 'JCR_UUID', payload: (await ann.node('a.jpg')).id, model: 'request-review' };
    expect((await stranger.call('POST', instances, formOf(payload))).status).toBe(404);
    expect((await stranger.get(instances)).instances).toEqual([]);
    expect(await ann.get('/bin/workflow/participants')).toEqual({
      clients: ['ann', 'bob'],
      groups: ['administrators', 'everyone', 'legal'],
    });

    const reader = await rawClient(ann.integration, 'assets_read');
    expect((await reader.call('GET', id)).status).toBe(200);
    expect((await reader.call('POST', instances, formOf(payload))).status).toBe(403);
    expect((await reader.call('GET', '/etc/workflow/webhook-secret')).status).toBe(403);
    expect((await fetch(service.url + instances)).status).toBe(401);
  });

  test('an instance keeps its versions, even of deleted models, and a restart takes the newest', async () => {
    await ann.model('part', [note('one')]);
    await ann.model('whole', [
      { id: 'wait', participant: 'ann' },
      { id: 'c', container: 'part' },
    ]);
    const [old, restarted] = [await ann.start('whole'), await ann.start('whole')];
    expect((await ann.model('part', [note('two')])).version).toBe(2);
    expect((await ann.model('part', [note('two')])).version).toBe(2);
    const fresh = (await ann.must('POST', restarted, formOf({ action: 'restart' }))).id;
    expect((await ann.get(restarted)).state).toBe('ABORTED');

    expect((await ann.call('DELETE', `${models}/part`)).body.message).toBe('part is used by the model whole');
    for (const name of ['whole', 'part']) await ann.must('DELETE', `${models}/${name}`);
    for (const id of [old, fresh]) {
      await ann.act(await ann.item(id), { route: 'complete' });
      await ann.completed(id);
    }
    expect([await ann.passed(old), await ann.passed(fresh)]).toEqual([
      ['wait', 'c/one', 'c'],
      ['wait', 'c/two', 'c'],
    ]);
    expect((await ann.model('part', [])).version).toBe(3);
  });

  test('suspend, resume and terminate', async () => {
    const id = await ann.start('request-review');
    const item = await ann.item(id);
    const set = (state: string) => ann.call('POST', id, formOf({ state }));
    expect((await set('SUSPENDED')).body.state).toBe('SUSPENDED');
    expect([await ann.inbox(id), (await ann.act(item, { route: 'approve' })).status]).toEqual([[], 409]);
    expect((await ann.get(`${instances}.SUSPENDED.json`)).instances.map((it) => it.id)).toEqual([id]);
    expect((await set('RUNNING')).body.state).toBe('RUNNING');
    expect(await ann.inbox(id)).toEqual([item]);
    expect((await set('ABORTED')).body.state).toBe('ABORTED');
    expect([await ann.inbox(id), (await set('RUNNING')).status, (await set('DONE')).status]).toEqual([[], 409, 400]);
    expect((await ann.history(id)).map(({ type }) => type)).toEqual([
      'started',
      'assigned',
      'suspended',
      'resumed',
      'aborted',
    ]);
  });

  test('instances are found by their payload, wherever it has moved, and a repeated restart starts one', async () => {
    await ann.folder('sought');
    const id = await ann.start('request-review', ['a.jpg', 'sought']);
    await ann.move('sought', 'found');
    const again = { body: { action: 'RESTART' }, headers: { 'idempotency-key': 'again' } };
    const [next, same] = [await ann.must('POST', id, again), await ann.must('POST', id, again)];
    expect(same.id).toBe(next.id);
    const on = async (client, query) => (await client.get(`${instances}?${query}`)).instances.map((it) => it.id);
    expect(await on(ann, 'payload=/content/dam/found')).toEqual([next.id, id]);
    expect(await on(stranger, `payloadType=JCR_UUID&payload=${next.payloads[1].id}`)).toEqual([]);
  });

  test("a revoked client's items go to the administrators", async () => {
    await service.credentials('leaver', '--org', 'acme', '--group', 'solo', '--group', 'legal');
    const id = await ann.run([
      { and: ['leaver', 'solo', 'legal'].map((participant) => ({ steps: [{ participant }] })) },
    ]);
    expect(await ann.inbox(id)).toEqual([]);
    await renditor(['clients', 'revoke', 'leaver', ...service.state]);
    const items = await ann.inbox(id);
    expect(items.map(({ assignee }) => assignee)).toEqual(['leaver', 'solo']);
    expect((await ann.act(items[0], { route: 'complete' })).status).toBe(200);
  });

  test('timeouts escalate and take routes', async () => {
    const id = await ann.run([
      {
        participant: 'nobody',
        timeout: '100ms',
        onTimeout: { route: 'late' },
        routes: [{ id: 'fine' }, { id: 'late' }],
      },
      { container: 'request-review', timeout: '100ms', onTimeout: 'advance' },
      { participant: 'ann', timeout: '100ms', onTimeout: { assign: 'legal' } },
    ]);
    await until(async () => (await bob.inbox(id))[0]?.overdue);
    expect(await bob.inbox(id)).toMatchObject([{ assignee: 'legal' }]);
    expect(await ann.history(id)).toContainEqual(expect.objectContaining({ type: 'step', route: 'late' }));
  });

  test('models come as forms, files and bodies, and a faulty one changes nothing', async () => {
    const made = await ann.call('POST', models, formOf({ title: 'Café Review' }));
    expect([made.status, made.headers.get('location')]).toEqual([201, `${service.url}${models}/cafe-review`]);
    expect((await ann.call('POST', models, formOf({ title: 'Café Review' }))).status).toBe(409);
    expect(await ann.must('POST', models, formOf({ title: '审核' }))).toMatchObject({ title: '审核', version: 1 });

    const path = `${models}/cafe-review`;
    const yaml = '\uFEFFtitle: Café\r\nsteps:\r\n  - participant: nobdy\r\n  - worker: absent\r\n';
    const saved = await ann.must('PUT', path, { ...formOf({}), body: Buffer.from(yaml, 'utf16le') });
    expect(saved).toMatchObject({ version: 2, title: 'Café' });
    expect(saved.warnings).toEqual(['There is no hosted worker absent', 'There is no client or group nobdy']);
    const form = new FormData();
    form.set('model', new Blob([yaml]), 'model.yaml');
    const sent = new Response(form);
    const multipart = { body: Buffer.from(await sent.arrayBuffer()), headers: Object.fromEntries(sent.headers) };
    expect((await ann.must('PUT', path, multipart)).version).toBe(2);
    expect((await ann.must('PUT', path, { body: await ann.get(path) })).version).toBe(2);

    const refusal = async (body, to = path) => {
      const answer = await ann.call('PUT', to, { body });
      return `${answer.status} ${answer.body.message}`;
    };
    expect(await refusal('steps:\n- process: nope')).toMatch(/^400 .*line 2: steps\[0\]\.process/);
    expect(await refusal('steps:\n- container: cafe-review')).toMatch(/^400 A model cannot contain itself/);
    expect(await refusal('steps:\n- container: absent')).toMatch(/^400 .*no such model/);
    expect(await refusal(`# ${'x'.repeat(300_000)}`)).toMatch(/^413 .*limit/);
    expect(await refusal('steps: []', `${models}/request-review`)).toMatch(/^409 .*built in/);
    expect((await ann.get(path)).version).toBe(2);
    expect((await ann.get(`${path}.json?version=1`)).steps).toEqual([]);
  });

  test('a start names what is wrong with it, and a repeated key starts nothing', async () => {
    const start = (fields, headers = {}) =>
      ann.call('POST', instances, {
        body: { model: 'request-review', payload: '/content/dam/a.jpg', ...fields },
        headers,
      });
    expect((await start({ model: 'absent' })).body.message).toBe('There is no model absent');
    expect((await start({ payload: '/content/dam/absent' })).status).toBe(404);
    expect((await start({ payload: 'a\0' })).body.message).toContain('payload[0]');
    expect((await start({ payloadType: 'URL' })).body.message).toContain('payloadType');
    expect((await ann.call('GET', `${instances}/%00`)).status).toBe(404);
    const within = await start({ payload: '/content/dam/a.jpg/jcr:content/renditions/original', startComment: 'a\0b' });
    expect(within.body.payload).toBe('/content/dam/a.jpg');
    const twice = await Promise.all([1, 2].map(() => start({}, { 'idempotency-key': 'once' })));
    expect(twice[0].body.id).toBe(twice[1].body.id);
  });

  test('lists come in pages, and ended instances can be purged', async () => {
    async function all(path: string, key: string) {
      const found = [];
      for (let after = ''; after !== undefined;) {
        const page = await stranger.get(`${path}?limit=2${after && `&after=${after}`}`);
        found.push(...page[key]);
        after = page.next;
      }
      return found;
    }
    const ask = { steps: [{ participant: 'legal' }] };
    const ids = [
      await stranger.run([{ and: [ask, ask, ask] }]),
      await stranger.run([note('a')]),
      await stranger.run(ask.steps),
    ];
    await until(async () => (await stranger.get(ids[1])).endTime);
    expect((await all(instances, 'instances')).map(({ id }) => id)).toEqual(ids.toReversed());
    expect(new Set((await all('/bin/workflow/inbox', 'items')).map(({ id }) => id)).size).toBe(4);
    expect(await all(`${ids[0]}/history`, 'history')).toEqual(await stranger.history(ids[0]));

    expect(await stranger.must('DELETE', `${instances}?endedBefore=2001-01-01`)).toEqual({ removed: 0 });
    expect(await stranger.must('DELETE', `${instances}?endedBefore=2999-01-01`)).toEqual({ removed: 1 });
    expect((await all(instances, 'instances')).map(({ id }) => id)).toEqual([ids[2], ids[0]]);
  });
});
