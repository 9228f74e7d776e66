// The sandbox as an operator and a worker's author meet it. The built-in workers' own is probed beside the runner's code.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { gapsOf } from '../../shared/processes/sandbox/detect.js';
import { startMemoryStore } from '../support/memory-store.js';
import { environmentWithBroken, sandboxKinds } from '../support/sandbox.js';
import { scratch } from '../support/scratch.js';
import { renditor, serve } from '../support/service.js';
import { manifestOf, writeFiles } from '../support/worker-project.js';

const projectFiles = {
  'manifest.yml': manifestOf({
    confined: { function: 'index.ts', annotations: { 'renditor-sandbox': true } },
    free: { function: 'index.ts' },
  }),
  'own.txt': 'project',
  'index.ts': `import fs from 'node:fs';
    import { worker } from 'renditor/worker';
    const attempt = async (act) => { try { return (await act()) ?? 'done'; } catch { return 'refused'; } };
    export const main = worker(async (source, { instructions: { read = [], write = [], fetches = [] }, path }) => {
      const seen = {
        source: fs.readFileSync(source.path, 'utf8'),
        read: await Promise.all(read.map((file) => attempt(() => fs.readFileSync(file, 'latin1').slice(0, 7)))),
        write: await Promise.all(write.map((file) => attempt(() => fs.writeFileSync(file, 'changed')))),
        fetches: await Promise.all(fetches.map((url) => attempt(async () => (await fetch(url)).text()))),
      };
      fs.writeFileSync(source.path, 'edited');
      fs.writeFileSync(path, JSON.stringify(seen));
    });`,
};

const kinds = (await sandboxKinds()).filter(({ sandbox }) => sandbox);

describe.for(kinds)('a hosted worker under $kind', ({ kind, environment, sandbox }) => {
  let service, client, store, project, dataDir;
  beforeAll(async () => {
    project = writeFiles(projectFiles);
    // The data folder lies inside the project, as it does after `renditor serve --workers .`.
    dataDir = join(project, '.renditor');
    [service, store] = await Promise.all([
      serve({ dataDir, env: environment, args: ['--workers', project] }),
      startMemoryStore(),
    ]);
    client = await service.client('app');
  });
  afterAll(() => Promise.all([service.stop(), store.stop()]));

  async function seenBy(source, ...renditions) {
    const asked = renditions.map((rendition) => ({ fmt: 'json', embedBinaryLimit: 10_000, ...rendition }));
    const events = await client.process({ source, renditions: asked });
    expect(events.map(({ errorMessage }) => errorMessage)).toEqual(renditions.map(() => undefined));
    return Promise.all(events.map(async ({ data }) => (await fetch(data)).json()));
  }

  test('sees only its project and its task if it asks for the sandbox, and keeps the network', async () => {
    const outside = join(writeFiles({ 'other.txt': 'outside' }), 'other.txt');
    const attempts = {
      read: [join(project, 'own.txt'), outside, join(dataDir, 'renditor.db')],
      write: [join(project, 'new.txt')],
      fetches: [store.put('page', Buffer.from('reached'))],
    };
    const [confined] = await seenBy('data:text/plain,text', { worker: 'confined', ...attempts });
    expect(confined).toEqual({
      source: 'text',
      read: ['project', 'refused', 'refused'],
      write: ['refused'],
      fetches: ['reached'],
    });
    const [free] = await seenBy('data:text/plain,text', { worker: 'free', ...attempts });
    expect(free).toMatchObject({ read: ['project', 'outside', 'SQLite '], write: ['done'] });
    expect(readFileSync(join(project, 'new.txt'), 'utf8')).toBe('changed');
  });

  test('changes nothing that is stored, or that another worker reads, by editing its source', async () => {
    const source = await client.upload(new Blob(['original']), { name: 'a.txt' });
    const seen = await seenBy(source, { worker: 'free' }, { worker: 'confined' });
    expect(seen.map((it) => it.source)).toEqual(['original', 'original']);
    expect(await (await fetch(source.url)).text()).toBe('original');
  });

  test('is named by doctor, with what it does not cover', async () => {
    const { stdout } = await renditor(['doctor'], { env: environment });
    expect(stdout.toLowerCase()).toContain(kind);
    const manual = readFileSync(join(import.meta.dirname, '../../docs/security.md'), 'utf8').replace(/\s+/g, ' ');
    for (const gap of gapsOf(sandbox))
      for (const text of [stdout.replace(/\s+/g, ' '), manual]) expect(text).toContain(gap);
  });
});

describe('a machine that offers no sandbox', () => {
  const env = environmentWithBroken('bwrap', 'perl');

  test('gets one warning, and its jobs run', async () => {
    const service = await serve({ dataDir: scratch(), env });
    onTestFinished(() => service.stop());
    const client = await service.client('app');
    const job = { source: 'data:text/plain,words', renditions: [{ fmt: 'text', embedBinaryLimit: 1000 }] };
    expect(await client.process(job)).toMatchObject([{ type: 'rendition_created' }]);
    expect(service.output.filter((line) => line.includes('offers no sandbox'))).toHaveLength(1);
  });

  test('does not start with --sandbox required', async () => {
    const { status, stderr } = await renditor(
      ['serve', '--port', '0', '--data-dir', scratch(), '--sandbox', 'required'],
      { env },
    );
    expect([status, stderr]).toEqual([1, expect.stringMatching(/offers no sandbox .*--sandbox is set to required/)]);
  });
});
