import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { scratch } from './support/scratch.js';
import { cliPath, renditor, serve } from './support/service.js';
import { manifestOf, writeFiles } from './support/worker-project.js';
import { has } from './support/requirements.js';

const made = join(scratch(), 'top-words');
const faulty = writeFiles({
  'manifest.yml': manifestOf({ faulty: { function: 'index.js' } }),
  'index.js': `const fs = require('fs');
    exports.main = require('renditor/worker').worker((source, { instructions, path }) => {
      console.log('making ' + instructions.name);
      if (instructions.exit) process.exit(9);
      if (instructions.note) for (fs.writeFileSync(instructions.note, ''); ; );
      fs.copyFileSync(source.path, path);
    });`,
});

let service, client, source;
beforeAll(async () => {
  expect(await renditor(['workers', 'new', made])).toMatchObject({ status: 0 });
  service = await serve({
    dataDir: scratch(),
    args: ['--workers', made, '--workers', faulty, '--allow-host', '127.0.0.1'],
  });
  client = await service.client('writer');
  source = await client.upload(new Blob(['Süß, süß and sour']), { name: 'a.txt' });
});
afterAll(() => service.stop());

/** Starts a program for one test, and gives its first line of output. */
async function start(command, args, env = {}) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'inherit'], env: { ...process.env, ...env } });
  onTestFinished(() => void child.kill('SIGKILL'));
  const [line] = await once(createInterface({ input: child.stdout }), 'line');
  return { child, line };
}

async function runJob(renditions, requestId?) {
  const blobs = await client.createBlobs({ blobs: renditions.map(() => ({})) });
  const targeted = renditions.map((rendition, index) => ({ ...rendition, target: blobs[index].putUrl }));
  const events = await client.process({ source, renditions: targeted }, { requestId });
  const textOf = async (index) => (await client.download(blobs[index].getUrl)).text();
  return { events, textOf };
}

test('a new project passes its tests, and runs a job', async () => {
  expect(await renditor(['workers', 'test'], { cwd: made })).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('2 passed'),
  });
  const { events, textOf } = await runJob([{ worker: `${service.url}/workers/top-words`, fmt: 'json', top: 1 }]);
  expect(events).toMatchObject([{ type: 'rendition_created', metadata: { 'dc:format': 'application/json' } }]);
  expect(await textOf(0)).toBe('{"süß":2}');
});

test('a new project overwrites nothing, and takes no name that cannot work', async () => {
  expect(await renditor(['workers', 'new', made])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('not empty'),
  });
  const reserved = await renditor(['workers', 'new', join(scratch(), 'image')]);
  expect(reserved).toMatchObject({ status: 1, stderr: expect.stringContaining('built-in') });
});

test('a worker that exits fails its own rendition alone, and its output stays with the job', async () => {
  const renditions = [
    { worker: 'faulty', name: 'bad', exit: true },
    { worker: 'faulty', name: 'good' },
    { worker: 'absent' },
  ];
  const { events, textOf } = await runJob(renditions, 'exits');
  expect(events).toMatchObject([
    { type: 'rendition_failed', errorMessage: expect.stringContaining('exited with code 9') },
    { type: 'rendition_created' },
    { type: 'rendition_failed', errorMessage: expect.stringContaining('no worker named absent') },
  ]);
  expect(await textOf(1)).toBe('Süß, süß and sour');
  expect((await client.job('exits')).log).toContain('making good');
});

test('a remote host makes renditions, and the service reports when it vanishes', async () => {
  const args = [cliPath, 'workers', 'serve', faulty, '--port', '0'];
  const { child, line } = await start(process.execPath, args, { RENDITOR_ISSUER: service.url, TMPDIR: scratch() });
  const [worker] = JSON.parse(line).workers;
  const { events, textOf } = await runJob([{ worker, fmt: 'txt' }]);
  expect(events).toMatchObject([
    { type: 'rendition_created', metadata: { 'dc:format': 'text/plain', 'repo:size': 21 } },
  ]);
  expect(await textOf(0)).toBe('Süß, süß and sour');

  const note = join(scratch(), 'started');
  const stuck = runJob([{ worker, note }]);
  await vi.waitFor(() => expect(existsSync(note)).toBe(true), { timeout: 60_000 });
  child.kill('SIGKILL');
  expect((await stuck).events).toMatchObject([
    { type: 'rendition_failed', errorMessage: expect.stringContaining('remote worker') },
  ]);
});

test.skipIf(!has('python3'))('a remote worker can be written in Python', async () => {
  const script = join(import.meta.dirname, 'fixtures/remote_worker.py');
  const { line: url } = await start('python3', [script, service.url], { no_proxy: '*' });
  const { events, textOf } = await runJob(
    [
      { worker: `${url}/shout`, fmt: 'png' },
      { worker: `${url}/shout`, fmt: 'txt' },
    ],
    'python',
  );
  expect(events).toMatchObject([{ errorReason: 'RenditionFormatUnsupported' }, { type: 'rendition_created' }]);
  expect(await textOf(1)).toBe('SÜSS, SÜSS AND SOUR');
  expect((await client.job('python')).log).toBe('read 17 characters\n');
  expect((await fetch(url, { method: 'POST', body: '{}' })).status).toBe(401);
});
