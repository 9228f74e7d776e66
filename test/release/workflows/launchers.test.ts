import { join } from 'node:path';
import { sql } from 'kysely';
import sharp from 'sharp';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type DatabaseLocation, openDatabase } from '../../../shared/store/open.js';
import { describeEachDatabase, newPostgresUrl } from '../../support/databases.js';
import { scratch } from '../../support/scratch.js';
import { serve, type TestService } from '../../support/service.js';
import { until } from '../../support/until.js';
import { type WorkflowClient, workflowClient } from '../../support/workflows.js';

const launchers = '/etc/workflow/launchers';
const append = (text: string) => ({
  process: 'set-property',
  args: { name: 'marks', value: `\${payload.metadata.marks}${text}` },
});

describeEachDatabase('launchers', (dialect) => {
  const services: TestService[] = [];
  let ann: WorkflowClient;
  let location: DatabaseLocation;
  let fences = 0;

  // On PostgreSQL a second coordinator competes for every event and every step.
  beforeAll(async () => {
    const place = { dataDir: scratch(), databaseUrl: dialect === 'postgres' ? await newPostgresUrl() : undefined };
    location = place.databaseUrl ? { url: place.databaseUrl } : { file: join(place.dataDir, 'renditor.db') };
    services.push(await serve({ ...place, args: ['--library'] }));
    const rival = ['--library', '--role', 'coordinator', '--public-url', services[0].url];
    if (place.databaseUrl) services.push(await serve({ ...place, args: rival }));
    ann = await workflowClient(services[0], 'ann');
    await ann.must('PUT', '/api/library/profiles/thumbnail', {
      body: { renditions: [{ name: 'thumbnail.100.png', width: 100, height: 100 }] },
    });
  });
  afterAll(async () => {
    for (const service of services.reverse()) await service.stop();
  });

  /** A model and its launcher, which watches the folder of the same name. */
  async function watch(name: string, steps, launcher) {
    await ann.folder(name);
    await ann.model(name, steps);
    await ann.launcher(name, { model: name, glob: `/content/dam/${name}/**`, ...launcher });
  }

  /** A launcher reads in order, so once it has launched for one more change, it has seen all before that. */
  async function launchedBefore(name: string, change: (path: string) => Promise<unknown>) {
    const fence = `${name}/fence${++fences}.jpg`;
    await change(fence);
    const all = await until(async () => {
      const found = await ann.instances(name);
      return found.some(({ payload }) => payload.endsWith(fence)) && found;
    });
    return all
      .map(({ payload }) => payload.replace(`/content/dam/${name}/`, ''))
      .filter((it) => !it.startsWith('fence'))
      .sort();
  }

  const edit = (path: string) => ann.must('PUT', `/api/assets/${path}`, { body: { properties: { a: 1, b: 2, c: 3 } } });
  const addAndEdit = (path: string) => ann.upload(path).then(() => edit(path));
  const settled = async (name: string) => ann.completed((await until(async () => (await ann.instances(name))[0])).id);

  test('moving an asset into a watched folder gives it a 100 px thumbnail', async () => {
    await watch('images', [{ process: 'apply-profile', args: { profile: 'thumbnail' } }], { events: 'NODE_ADDED' });
    await ann.upload('photo.jpg');
    await ann.processed('photo.jpg');
    expect((await ann.call('GET', '/api/assets/photo.jpg/renditions/thumbnail.100.png')).status).toBe(404);

    await ann.move('photo.jpg', 'images/photo.jpg');
    expect(await settled('images')).toMatchObject({ launcher: 'images', initiator: 'ann' });
    const thumbnail = sharp(await ann.bytes('images/photo.jpg/renditions/thumbnail.100.png'));
    const { data, info } = await thumbnail.removeAlpha().raw().toBuffer({ resolveWithObject: true });
    expect([info.width, info.height]).toEqual([100, 67]);
    expect([data[10 * 3] > 180, data[90 * 3 + 2] > 180]).toEqual([true, true]);

    await ann.move('images/photo.jpg', 'images/renamed.jpg');
    expect(await launchedBefore('images', ann.upload)).toEqual(['renamed.jpg']);
  });

  test('each asset of a moved folder starts one instance, if it meets the condition', async () => {
    await watch('bulk', [append('+')], { events: ['NODE_ADDED', 'NODE_MOVED'], when: 'payload.name != skip.jpg' });
    await ann.folder('batch');
    await ann.upload('batch/skip.jpg');
    await ann.processed('batch/skip.jpg');
    const names = Array.from({ length: 60 }, (_, index) => `batch/${index}.jpg`);
    for (const name of names)
      await ann.must('COPY', '/api/assets/batch/skip.jpg', { headers: { 'x-destination': `/api/assets/${name}` } });
    await ann.move('batch', 'bulk/batch');
    expect(await launchedBefore('bulk', ann.upload)).toEqual(names.toSorted());
    for (const { id } of await ann.instances('bulk')) await ann.completed(id);

    // A step reaches them all through their folder, too, in more than one commit.
    const { process, args } = append('!');
    await ann.completed(await ann.run([{ process, args: { ...args, on: 'assets' } }], 'bulk/batch'));
    for (const name of names) expect((await ann.node(`bulk/${name}`)).metadata.marks).toBe('+!');
  });

  test('what enters a moved folder before its launcher has read the move launches once', async () => {
    await watch('late', [], { events: 'NODE_ADDED', enabled: false });
    await ann.folder('box');
    for (const path of ['box/held.jpg', 'outside.jpg']) await ann.upload(path);
    await ann.move('box', 'late/box');
    await ann.upload('late/box/new.jpg');
    await ann.move('outside.jpg', 'late/box/moved.jpg');
    await ann.move('late/box/held.jpg', 'late/box/renamed.jpg');

    // Switched on in place, it is as far behind as after an outage.
    const database = await openDatabase(location);
    await sql`update workflow_launchers set enabled = 1 where name = 'late'`.execute(database.tables());
    await database.close();
    expect(await launchedBefore('late', ann.upload)).toEqual(['box/moved.jpg', 'box/new.jpg', 'box/renamed.jpg']);
  });

  test("one edit is one launch, and neither an upload nor the workflow's own change is one", async () => {
    await watch('edits', [append('+')], { events: 'NODE_MODIFIED' });
    await ann.upload('edits/untouched.jpg');
    await addAndEdit('edits/a.jpg');
    await settled('edits');
    await ann.processed('edits/untouched.jpg');
    expect(await launchedBefore('edits', addAndEdit)).toEqual(['a.jpg']);
  });

  test('two models that change what the other watches do not chase each other', async () => {
    await watch('ping', [append('ping ')], { events: 'NODE_MODIFIED' });
    await ann.model('pong', [append('pong ')]);
    await ann.launcher('pong', { model: 'pong', events: 'NODE_MODIFIED', glob: '/content/dam/ping/*' });
    await addAndEdit('ping/a.jpg');
    // The edit starts both, and the change that each makes starts the other. There it ends.
    await until(async () => (await ann.node('ping/a.jpg')).metadata.marks?.length >= 20);
    expect(await launchedBefore('ping', addAndEdit)).toEqual(['a.jpg', 'a.jpg']);
  });

  test("the end of processing launches, but not the end of the workflow's own", async () => {
    const steps = [{ process: 'apply-profile', args: { profile: 'thumbnail' } }, append('${event.cause}')];
    await watch('after', steps, { events: 'PROCESSING_ENDED', when: 'payload.metadata.tiff:ImageWidth >= 300' });
    await ann.upload('after/a.jpg');
    await settled('after');
    expect(await launchedBefore('after', ann.upload)).toEqual(['a.jpg']);
    expect((await ann.node('after/a.jpg')).metadata.marks).toBe('upload');
  });

  test('a removal launches with the path that is gone, and a launcher that is off misses its events', async () => {
    const launcher = { model: 'gone', events: 'NODE_REMOVED', glob: '/content/dam/gone/**' };
    const addAndRemove = (path: string) => ann.upload(path).then(() => ann.must('DELETE', `/api/assets/${path}`));
    await watch('gone', [{ process: 'log', args: { message: '${payload.path}' } }], { ...launcher, enabled: false });
    await addAndRemove('gone/unseen.jpg');
    await ann.launcher('gone', launcher);
    await ann.folder('gone/sub');
    await ann.upload('gone/sub/seen.jpg');
    await ann.must('DELETE', '/api/assets/gone/sub');
    expect((await ann.history((await settled('gone')).id))[1].message).toBe('/content/dam/gone/sub/seen.jpg');
    expect(await launchedBefore('gone', addAndRemove)).toEqual(['sub/seen.jpg']);
  });

  test('a faulty launcher is refused, and a model in use stays', async () => {
    const refusal = async (body) => (await ann.call('PUT', `${launchers}/bad`, { body })).body.message;
    expect(await refusal('model: absent\nevents: NODE_ADDED')).toBe('model: there is no model absent');
    expect(await refusal('model: request-review\nevents: added')).toContain('line 2: events[0]');
    expect(await refusal('model: request-review\nevents: NODE_ADDED\nglob: /content/dam/(.*)')).toContain('only *, **');
    await watch('kept', [], { events: 'NODE_ADDED' });
    expect((await ann.call('DELETE', '/etc/workflow/models/kept')).status).toBe(409);
    await ann.must('DELETE', `${launchers}/kept`);
    await ann.must('DELETE', '/etc/workflow/models/kept');
  });
});
