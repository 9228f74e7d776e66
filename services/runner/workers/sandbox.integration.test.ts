// Runs a probe in the pool of the built-in workers, against files and servers that the test has set up.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { packageRoot } from '../../../shared/package.js';
import { renderInPool } from '../../../shared/processes/render-in-pool.js';
import { OpenRenditions } from '../../../shared/processes/worker.js';
import { WorkerCrash } from '../../../shared/protocol/errors.js';
import { fileOf, taskFor } from '../../../test/support/run-worker.js';
import { sandboxKinds } from '../../../test/support/sandbox.js';
import { until } from '../../../test/support/until.js';
import { writeFiles } from '../../../test/support/worker-project.js';
import { startBuiltInPool, startBuiltIns } from './built-in.js';

const probe = readFileSync(join(packageRoot, 'test/fixtures/sandbox-probe.mjs'));
// The data folder lies inside a folder of program files, as it may under /usr.
const prefix = writeFiles({
  'bin/attempt.mjs': probe,
  'bin/forge.mjs': probe,
  'lib/library.txt': 'library',
  'lib/data/renditor.db': 'signing keys',
  'lib/data/work/other-job': 'another source',
  'lib/data/work/own-job': 'own source',
});
const dataDir = join(prefix, 'lib/data');
const [database, otherSource, ownSource] = ['renditor.db', 'work/other-job', 'work/own-job'].map((name) =>
  join(dataDir, name),
);
const environment = { ...process.env, PATH: `${prefix}/bin:${process.env.PATH}`, SERVICE_SECRET: 'secret' };
const { signal } = new AbortController();

const servers = { tcp: createServer(), unix: createServer(), abstract: createServer(), udp: createSocket('udp4') };
const socketPaths = { unix: join(prefix, 'socket'), abstract: `\0${prefix}` };
const portOf = (name) => (servers[name].address() as AddressInfo).port;
const isLinux = process.platform === 'linux';

beforeAll(async () => {
  if (!isLinux) return;
  servers.tcp.listen(0, '127.0.0.1');
  servers.unix.listen(socketPaths.unix);
  servers.abstract.listen(socketPaths.abstract);
  servers.udp.on('message', (message, { port }) => servers.udp.send(message, port, '127.0.0.1')).bind(0, '127.0.0.1');
  await Promise.all(Object.values(servers).map((server) => once(server, 'listening')));
});
afterAll(() => {
  for (const server of Object.values(servers)) server.close();
});

function optionsFor(found) {
  const sandbox = found && { ...found, privatePaths: [dataDir], directory: join(dataDir, 'work') };
  return { processes: 1, memoryMb: 200, environment, sandbox, warm: false };
}

function start(sandbox) {
  const pool = startBuiltInPool(optionsFor(sandbox));
  afterAll(() => pool.close());
  const entry = { file: join(prefix, 'bin/attempt.mjs'), exportName: 'attempt' };
  const attemptWith = (listener, ...args) =>
    pool.use(entry, listener, (process) => process.ask({ type: 'invoke', entry, arguments: args }, listener));
  const attempt = (...args) => attemptWith({ signal }, ...args);

  const reach = async () => ({
    dataFolder: await attempt('read', database),
    fromProgram: await attempt('readInProgram', database),
    otherSource: await attempt('read', otherSource),
    checkout: await attempt('read', join(packageRoot, '.gitignore')),
    jobs: await attempt('find', join(dataDir, 'work'), 'other-job'),
    tcp: await attempt('connect', { host: '127.0.0.1', port: portOf('tcp') }),
    udp: await attempt('datagram', portOf('udp')),
    unix: await attempt('connect', { path: socketPaths.unix }),
    abstract: await attempt('connect', { path: socketPaths.abstract }),
    environment: await attempt('read', `/proc/${process.pid}/environ`),
    commandLine: await attempt('read', `/proc/${process.pid}/cmdline`),
  });

  async function forge(how) {
    const worker = { pool, entry: { file: join(prefix, 'bin/forge.mjs'), exportName: 'forge' } };
    const task = taskFor(ownSource, [{ how, secret: database }]);
    let result;
    let output = '';
    const open = new OpenRenditions(task.renditions, (given) => (result = given));
    const settings = () => ({ builtIn: true, threads: 1 });
    await renderInPool({ ...worker, settings }, task, { open, signal, log: (text) => (output += text) });
    return { result, seen: JSON.parse(output) };
  }
  return { attempt, attemptWith, reach, forge };
}

const namesWith = (outcomes: object, key: string) =>
  Object.entries(outcomes).flatMap(([name, outcome]) => (key in outcome ? name : []));

describe.skipIf(!isLinux)('with the sandbox off', () => {
  const { attempt, reach } = start(undefined);

  test('a worker reaches the data folder, other jobs and the network', async () => {
    const outcomes = await reach();
    expect(namesWith(outcomes, 'error')).toEqual([]);
    expect(outcomes).toMatchObject({
      dataFolder: { value: 'signing keys' },
      otherSource: { value: 'another source' },
      tcp: { value: 'connected' },
      udp: { value: 'ping' },
    });
  });

  test.each(['not JSON', 'null', '{"type":"result"}', '{"type":"result","result":{"index":0,"ok":true,"file":7}}'])(
    'the message %s costs its process, and not the service',
    async (line) => {
      await expect(attempt('send', `${line}\n`)).rejects.toEqual(
        new WorkerCrash('The worker process sent a malformed message'),
      );
    },
  );

  test('so does a message without an end', async () => {
    await expect(attempt('send', 'x', 40e6)).rejects.toThrow('sent a message of more than 33554432 bytes');
  });
});

for (const { kind, sandbox } of await sandboxKinds()) {
  describe.skipIf(!sandbox)(`under ${kind}`, () => {
    const { attempt, attemptWith, reach, forge } = start(sandbox);

    test('a worker reads program files, but reaches no data folder, other job, server or environment', async () => {
      expect(await attempt('read', join(prefix, 'lib/library.txt'))).toEqual({ value: 'library' });
      expect(namesWith(await reach(), 'value')).toEqual([]);
      expect(await attempt('read', '/proc/self/environ')).toEqual({ value: expect.not.stringContaining('secret') });
    });

    test.skipIf((sandbox?.landlockAbi ?? 6) < 6)('it cannot signal the service', async () => {
      expect(await attempt('signal', process.pid)).toHaveProperty('error');
    });

    test('it changes no file, whether it can read it or not', async () => {
      for (const path of [database, join(prefix, 'lib/library.txt')]) {
        const factsOf = () => [readFileSync(path, 'utf8'), statSync(path).mode, statSync(path).nlink];
        const before = factsOf();
        for (const action of ['write', 'truncate', 'chmod', 'link']) await attempt(action, path);
        expect(factsOf()).toEqual(before);
      }
    });

    test("the next task finds no earlier task's files", async () => {
      expect([await attempt('litter'), await attempt('litter')]).toEqual([{ value: [] }, { value: [] }]);
      for (const { result, seen } of [await forge('honest'), await forge('honest')]) {
        expect(seen).toMatchObject({ source: { value: 'own source' }, inputs: 1, outputs: [] });
        expect(seen.write).toHaveProperty('error');
        expect(readFileSync(fileOf(result).path, 'utf8')).toBe('honest');
      }
      expect(statSync(ownSource).nlink).toBe(1);
    });

    test.each(['outside', 'dots', 'symlink', 'linkedFolder', 'fifo', 'folder'])(
      'a result is refused: %s',
      async (how) => {
        const { result, seen } = await forge(how);
        expect(result).toMatchObject({ ok: false, errorMessage: expect.stringContaining('not a regular file') });
        expect(seen.outputs).toEqual([]);
        expect([readFileSync(database, 'utf8'), statSync(database).nlink]).toEqual(['signing keys', 1]);
      },
    );

    test("a remote worker's file is described", async () => {
      const builtIns = startBuiltIns(optionsFor(sandbox));
      onTestFinished(() => builtIns.close());
      const path = join(packageRoot, 'test/fixtures/formats/sample.png');
      const facts = await builtIns.describe(path, undefined, signal);
      expect(facts).toEqual({ path, contentType: 'image/png', width: expect.any(Number), height: expect.any(Number) });
    });

    test('a signal that kills it is named, and the memory limit covers its programs', async () => {
      await expect(attempt('die')).rejects.toThrow('The worker process was killed by SIGKILL');
      await expect(attempt('grow')).rejects.toThrow('The worker went past its memory limit of 200 MB');
    });

    test('an abort ends its programs and removes its folder', async () => {
      const marker = `${prefix}-${kind}`;
      const isRunning = () => readdirSync('/proc').some((pid) => commandLineOf(pid).includes(marker));
      const controller = new AbortController();
      const hanging = attemptWith({ signal: controller.signal }, 'hang', marker).catch((error) => error);
      await until(isRunning);
      const folders = () => readdirSync(join(dataDir, 'work')).length;
      const before = folders();
      controller.abort('cancelled');
      expect(await hanging).toBe('cancelled');
      await until(() => !isRunning());
      expect(folders()).toBe(before - 1);
    });
  });
}

function commandLineOf(pid: string) {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, 'utf8');
  } catch {
    return '';
  }
}
