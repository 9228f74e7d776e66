// How long one client's tiny jobs take while another client does its worst: npx tsx bench/isolation.ts [--postgres] [NAME...]
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { type Credentials, type ProcessRequest, RenditorClient } from '../shared/client/index.js';
import { generatedPhoto } from '../test/support/generated-photo.js';
import { copy, fillFolder, largeXmp, longNote, slowCondition, withXmp } from '../test/support/library-loads.js';
import { selfReferringTiff } from '../test/support/self-referring-tiff.js';
import { connect, type Rig, startRig } from './rig.js';
import { tinyJob } from './speed/small-jobs.js';
import { median, millisecondsOf } from './statistics.js';

const { values, positionals } = parseArgs({ allowPositionals: true, options: { postgres: { type: 'boolean' } } });

const project = await mkdtemp(join(tmpdir(), 'renditor-bench-'));
await writeFile(join(project, '.env'), 'API_KEY=a-secret-of-the-operator\n');
await writeFile(
  join(project, 'manifest.yml'),
  `packages: { app: { actions: {
    talker: { function: index.js, main: talker, inputs: { key: $API_KEY } },
    step: { function: index.js, main: step, annotations: { renditor-callers: [workflows] } } } } }`,
);
await writeFile(
  join(project, 'index.js'),
  `exports.talker = require('renditor/worker').worker((source, rendition, params) => {
     for (let line = 0; line < 1000; line++) console.log(params);
     throw new Error(JSON.stringify(params));
   });
   exports.step = () => ({});`,
);

/** The client that misbehaves, with its way to the library. */
async function neighbourOn(rig: Rig) {
  const credentials = (await rig.service.credentials('neighbour')) as Credentials;
  const light = await connect(rig.service.url, credentials);
  await light.close();
  const client = new RenditorClient(credentials);
  const job = await tinyJob(rig);

  async function call(method: string, path: string, body?: object, headers = {}): Promise<Record<string, unknown>> {
    const bytes = Buffer.isBuffer(body) ? new Uint8Array(body) : JSON.stringify(body);
    const response = await fetch(new URL(path, rig.service.url), {
      method,
      headers: { ...light.headers, ...headers },
      body: bytes,
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path} answered ${response.status}: ${text}`);
    return JSON.parse(text || '{}') as Record<string, unknown>;
  }
  async function waitFor(path: string, isDone: (answer: string) => boolean): Promise<void> {
    while (!isDone(JSON.stringify(await call('GET', path)))) await sleep(200);
  }
  return {
    client,
    call,
    waitFor,
    /** Three jobs at once, with these changes to the tiny one. */
    run: (changes: Partial<ProcessRequest>, instructions = {}) =>
      Promise.all(
        [1, 2, 3].map(() =>
          client.process({ ...job, renditions: [{ ...job.renditions[0], ...instructions }], ...changes }),
        ),
      ),
    upload: async (path: string, bytes: Buffer, type: string) => {
      await call('POST', `/api/assets/${path}`, bytes, { 'content-type': type });
      await waitFor(`/api/assets/${path}.json`, (asset) => !asset.includes('"state":"processing"'));
    },
  };
}

type Neighbour = Awaited<ReturnType<typeof neighbourOn>>;

/** Each does its preparation, and gives the part during which the other client is timed. */
const scenarios: Record<
  string,
  (neighbour: Neighbour, rig: Rig) => Promise<() => Promise<unknown>> | (() => Promise<unknown>)
> = {
  idle: () => () => sleep(3000),

  tiff: ({ run }, { store }) => {
    const source = store.put('loop.tif', selfReferringTiff());
    return () => Promise.all([run({ source }), run({ source }, { fmt: 'xmp' })]);
  },

  async matches({ call, upload, waitFor }) {
    await upload('note.txt', Buffer.from('note'), 'text/plain');
    await call('PUT', '/api/assets/note.txt', { class: 'asset', properties: { note: longNote } });
    const when = slowCondition(20);
    const steps = [{ or: [{ when, steps: [{ goto: 'end' }] }, { default: true }] }];
    const model = (await call('PUT', '/etc/workflow/models/matches', { steps })).id;
    return async () => {
      const { id } = await call('POST', '/etc/workflow/instances', { model, payload: '/content/dam/note.txt' });
      await waitFor(String(id), (instance) => instance.includes('"state":"COMPLETED"'));
    };
  },

  async 'copy-and-delete'({ call, upload }, { store }) {
    await upload('seed.png', store.blobs.get('tiny.png') ?? Buffer.alloc(0), 'image/png');
    await fillFolder({ ok: call }, '/seed.png', '/tree', 12);
    return () => copy({ ok: call }, '/tree', '/copy').then(() => call('DELETE', '/api/assets/copy'));
  },

  xmp: ({ upload }, { store }) => {
    const png = withXmp(store.blobs.get('tiny.png') ?? Buffer.alloc(0), largeXmp());
    return () => upload('large.png', png, 'image/png');
  },

  watermark: ({ run }, { store }) => {
    let isFailing = true;
    store.hooks.interfere = ({ url }, response) =>
      isFailing && url === '/mark.png' && Boolean(response.writeHead(503).end());
    const image = store.put('mark.png', store.blobs.get('tiny.png') ?? Buffer.alloc(0));
    return () => Promise.all([run({}, { watermark: { image } }), sleep(5000).then(() => (isFailing = false))]);
  },

  async 'long-renders'({ client }, { store }) {
    const source = store.put('large.jpg', await generatedPhoto(3000, 2000).jpeg().toBuffer());
    const renditions = Array.from({ length: 2 }, (_, n) => ({
      fmt: 'avif',
      width: 3000 - n,
      target: store.url('out'),
    }));
    return () => Promise.all(Array.from({ length: 8 }, () => client.process({ source, renditions })));
  },

  'full-store': ({ client }) => {
    const part = new Blob([Buffer.alloc(32 * 1024 ** 2)]);
    return async () => {
      for (let uploads = 0; uploads < 20; uploads++) if (!(await client.upload(part).catch(() => undefined))) return;
      throw new Error('The quota refused nothing');
    };
  },

  secrets:
    ({ run }) =>
    () =>
      run({}, { worker: 'talker' }),

  step:
    ({ run }) =>
    async () => {
      for (let round = 0; round < 30; round++) await run({}, { worker: 'step' });
    },
};

console.log(
  "| The other client's act | It lasted | Tiny jobs meanwhile | Median | Slowest |\n| --- | --- | --- | --- | --- |",
);
await using rig = await startRig({
  postgres: values.postgres,
  args: ['--library', '--workers', project, '--max-blob-storage', '512MB'],
});
const neighbour = await neighbourOn(rig);
const job = await tinyJob(rig);
for (const name of positionals.length ? positionals : Object.keys(scenarios)) {
  const prepare = scenarios[name];
  if (!prepare) throw new Error(`There is no act called ${name}. They are ${Object.keys(scenarios).join(', ')}.`);
  const act = await prepare(neighbour, rig);
  // The service has been at work, so its worker processes are running.
  await rig.runJobs(200, () => job);

  const ended = new AbortController();
  const acting = millisecondsOf(act).finally(() => ended.abort());
  acting.catch(() => undefined);
  const times = [];
  while (!ended.signal.aborted) times.push(await millisecondsOf(() => rig.runJobs(1, () => job)));
  const figures = [median(times), Math.max(...times)].map((ms) => `${ms.toFixed(0)} ms`);
  console.log(`| ${name} | ${((await acting) / 1000).toFixed(1)} s | ${times.length} | ${figures.join(' | ')} |`);
}
await rm(project, { recursive: true });
