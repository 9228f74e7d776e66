import { spawn } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { distPath } from '../../../shared/package.js';
import { WorkerCrash } from '../../../shared/protocol/errors.js';
import { fileOf, taskFor } from '../../../test/support/run-worker.js';
import { scratch } from '../../../test/support/scratch.js';
import { isRunning, manifestOf, render, writeFiles } from '../../../test/support/worker-project.js';
import { createWorkers, InvocationFailure } from './index.js';

const code = `
const { worker } = require('renditor/worker');
const { spawn, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');

function litter(note) {
  const pids = [process.pid, spawn('sleep', ['600']).pid, spawn('sleep', ['600'], { detached: true }).pid];
  fs.writeFileSync('stray.txt', 'x');
  fs.writeFileSync(note + '.part', JSON.stringify({ pids, folder: os.tmpdir() }));
  fs.renameSync(note + '.part', note);
}
const acts = {
  exit: () => process.exit(3),
  late: () => new Promise(() => setTimeout(() => { throw new Error('thrown from a timer'); })),
  loop: ({ note }) => { litter(note); for (;;); },
  native: ({ note }) => { litter(note); spawnSync('sleep', ['600']); },
  buffers: () => { for (const kept = []; ; ) kept.push(Buffer.alloc(1e6, 1)); },
  heap: () => { for (const kept = []; ; ) kept.push(new Array(1e5).fill(1.5)); },
  child: () => spawnSync(process.execPath, ['-e', 'const kept = Buffer.alloc(3e8, 1); setInterval(() => kept, 1000)']),
  flood: () => { console.log('.'.repeat(2e7)); console.log('the end'); },
  print: () => { console.log('see https://a.example/x?sig=secret'); console.error('on stderr'); },
};
exports.main = worker(async (source, rendition, params) => {
  await acts[rendition.instructions.do]?.(rendition.instructions);
  const { requested, greeting } = params;
  fs.writeFileSync(rendition.path, JSON.stringify({ pid: process.pid, env: process.env, requested, greeting }));
});
exports.lazy = worker(
  ({ path }, rendition) => fs.writeFileSync(rendition.path, fs.existsSync(path) ? String(fs.statSync(path).size) : 'none'),
  { disableSourceDownload: true },
);
exports.step = async (input, inputs) => {
  console.log('stepping');
  if (input.fail) throw new Error('no good');
  while (input.loop);
  return { doubled: input.number * 2, greeting: inputs.greeting };
};
`;
const action = { function: 'index.js', inputs: { greeting: 'hello' } };
/** Too long for any delay to reach. A test ends it by calling its timer. */
const timeLimitMs = 654_321;
const project = writeFiles({
  'index.js': code,
  'manifest.yml': manifestOf({
    probe: action,
    lazy: { ...action, main: 'lazy' },
    timed: { ...action, limits: { timeout: timeLimitMs } },
    small: { ...action, limits: { memorySize: 128 } },
    step: { ...action, main: 'step' },
    hastyStep: { ...action, main: 'step', limits: { timeout: 100 } },
  }),
});
const secrets = { RENDITOR_DATABASE_URL: 'postgres://secret', PGPASSWORD: 'secret', AWS_SECRET_ACCESS_KEY: 'secret' };
const patiently = { timeout: 60_000 };

let workers;
beforeAll(async () => {
  const environment = { ...process.env, ...secrets };
  workers = await createWorkers({ workerDirectories: [project], processes: 1, run: false, environment });
});
afterAll(() => workers.close());

const run = (worker, renditions, options?) =>
  render(
    workers,
    undefined,
    renditions.map((it) => ({ worker, ...it })),
    options,
  );
const reportOf = (result) => JSON.parse(readFileSync(fileOf(result).path, 'utf8'));
const noteWhenWritten = (note) => vi.waitFor(() => JSON.parse(readFileSync(note, 'utf8')), patiently);

async function expectNothingLeft({ pids, folder }) {
  await vi.waitFor(() => expect([...pids.filter(isRunning), ...[folder].filter(existsSync)]).toEqual([]), patiently);
  expect(readdirSync(project).sort()).toEqual(['index.js', 'manifest.yml']);
}

test('a worker that downloads nothing finds no file, unless the source is a data URL', async () => {
  const sizeFor = async (url) => {
    const { results } = await render(workers, 'unused', [{ worker: 'lazy' }], { source: { url } });
    return readFileSync(fileOf(results[0]).path, 'utf8');
  };
  expect([await sizeFor('https://a.example/x.png'), await sizeFor('data:,four')]).toEqual(['none', '4']);
});

test('a worker stays warm, and sees its inputs but no secret and no other target', async () => {
  const requested = [{ fmt: 'png', target: 'https://a.example/x?sig=secret' }];
  const [first, second] = await Promise.all([run('probe', [{}], { requested }), run('probe', [{}])]);
  const report = reportOf(first.results[0]);
  expect(reportOf(second.results[0]).pid).toBe(report.pid);
  expect(report).toMatchObject({ greeting: 'hello', env: { MALLOC_ARENA_MAX: '2', __OW_ACTIVATION_ID: 'job' } });
  expect(JSON.stringify(report)).not.toContain('secret');
});

test('its output goes to the task that made it, without signatures', async () => {
  const [loud, quiet] = await Promise.all([run('probe', [{ do: 'print' }]), run('probe', [{}])]);
  expect(loud.log.split('\n').sort()).toEqual(['', 'on stderr', 'see https://a.example/x']);
  expect(quiet.log).toBe('');
});

test('so does more output than a pipe holds', async () => {
  const [loud, quiet] = await Promise.all([run('probe', [{ do: 'flood' }]), run('probe', [{}])]);
  expect([loud.log.slice(-8), quiet.log.length]).toEqual(['the end\n', 0]);
});

test.each([
  ['exit', 'exited with code 3'],
  ['late', 'thrown from a timer'],
])('a crash by %s leaves only its own rendition for another try', async (act, cause) => {
  const { results, error } = await run('probe', [{}, { do: act }, {}]);
  expect([...results].map((result) => result?.ok)).toEqual([true, undefined, true]);
  expect(reportOf(results[0]).pid).not.toBe(reportOf(results[2]).pid);
  expect(error).toBeInstanceOf(WorkerCrash);
  expect(error.message).toContain(cause);
});

test('an endless loop fails its own rendition, and leaves no process or file', async () => {
  const note = join(scratch(), 'note');
  const timers = vi.spyOn(globalThis, 'setTimeout');
  onTestFinished(() => timers.mockRestore());
  const running = run('timed', [{ do: 'loop', note }, {}]);
  const left = await noteWhenWritten(note);
  const [timeUp] = timers.mock.calls.find(([, delayMs]) => delayMs === timeLimitMs);
  timeUp();
  const { results, error } = await running;
  expect(results).toMatchObject([
    { ok: false, errorMessage: expect.stringContaining(`time limit of ${timeLimitMs} ms`) },
    { ok: true },
  ]);
  expect(error).toBeUndefined();
  await expectNothingLeft(left);
});

test.each(['buffers', 'heap', 'child'])('the memory limit covers %s', async (act) => {
  const { results } = await run('small', [{ do: act }]);
  expect(results).toMatchObject([{ ok: false, errorMessage: 'The worker went past its memory limit of 128 MB' }]);
});

test('an abort ends a task that waits without harming the one that runs, and then that one', async () => {
  const note = join(scratch(), 'note');
  const [first, second] = [new AbortController(), new AbortController()];
  const running = run('probe', [{ do: 'native', note }], { signal: first.signal });
  const left = await noteWhenWritten(note);
  const waiting = run('probe', [{}], { signal: second.signal });
  await new Promise(setImmediate);
  second.abort('not wanted');
  expect((await waiting).error).toBe('not wanted');
  expect(left.pids.every(isRunning)).toBe(true);
  first.abort('cancelled');
  expect((await running).error).toBe('cancelled');
  await expectNothingLeft(left);
});

test.each(['loop', 'native'])('a worker that is stuck in a %s call dies with a killed service', async (act) => {
  const note = join(scratch(), 'note');
  const task = taskFor(undefined, [{ worker: 'probe', do: act, note }]);
  const script = `
    import { createWorkers } from '${pathToFileURL(distPath('services/runner/workers/index.js'))}';
    const { signal } = new AbortController();
    const workers = await createWorkers(${JSON.stringify({ workerDirectories: [project], run: false })});
    const worker = await workers.select({ worker: 'probe' }, signal);
    await worker.render(${JSON.stringify(task)}, { log() {}, signal });`;
  const service = spawn(process.execPath, [join(writeFiles({ 'service.mjs': script }), 'service.mjs')], {
    stdio: 'inherit',
  });
  onTestFinished(() => void service.kill('SIGKILL'));
  const left = await noteWhenWritten(note);
  service.kill('SIGKILL');
  await expectNothingLeft(left);
});

test('a plain function is invoked with its inputs, its log and its limits', async () => {
  const { signal } = new AbortController();
  const invoked = await workers.invoke('step', { number: 21 }, signal);
  expect(invoked).toEqual({ output: { doubled: 42, greeting: 'hello' }, log: 'stepping\n' });

  const failure = await workers.invoke('step', { fail: true }, signal).catch((error) => error);
  expect(failure).toBeInstanceOf(InvocationFailure);
  expect(failure).toMatchObject({ message: 'no good', log: expect.stringContaining('stepping') });
  await expect(workers.invoke('hastyStep', { loop: true }, signal)).rejects.toThrow('time limit of 100 ms');
  await expect(workers.invoke('probe', {}, signal)).rejects.toThrow('makes renditions');
  await expect(workers.invoke('absent', {}, signal)).rejects.toThrow('no worker named absent');
});
