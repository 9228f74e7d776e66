import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startWorkerHost } from '../../services/worker-tools/serve/host.js';
import type { RenditorClient } from '../../shared/client/index.js';
import { scratch } from '../support/scratch.js';
import { serve } from '../support/service.js';
import { until } from '../support/until.js';
import { manifestOf, writeFiles } from '../support/worker-project.js';
import { workflowClient } from '../support/workflows.js';

const env = { API_KEY: 'Zq8k/"from the environment"' };
const marker = join(scratch(), 'ran');
const inputs = { key: '$API_KEY', header: 'Bearer $TOKEN', plain: 'readable' };
const only = (callers) => ({ annotations: { 'renditor-callers': callers } });
const project = writeFiles({
  '.env': 'TOKEN="Wv7j first line\nWv7j second line"',
  'manifest.yml': manifestOf({
    leaky: { function: 'index.js', inputs },
    broken: { function: 'broken.js', inputs },
    restricted: { function: 'index.js', ...only(['alice', 'editors', 'renditor:library:acme']) },
    step: { function: 'index.js', main: 'step', inputs, ...only('workflows') },
  }),
  'index.js': `const { worker, ClientError } = require('renditor/worker');
    const fs = require('fs');
    exports.main = worker((source, { instructions, path }, params) => {
      if (instructions.log) console.log(params, btoa('user:' + params.key), encodeURIComponent(params.key));
      if (instructions.fail) throw new ClientError(JSON.stringify(params), 'Leak', params.key);
      if (instructions.crash) return new Promise(() => setTimeout(() => { throw new Error(params.key); }));
      fs.writeFileSync(path, 'made');
    });
    exports.step = ({ args }, inputs) => {
      if (!args) fs.writeFileSync(${JSON.stringify(marker)}, '');
      console.log(inputs.header);
      if (args.fail) throw new Error('refused ' + inputs.key);
      if (args.tell) return { message: 'used ' + inputs.key };
    };`,
  'broken.js': `throw new Error(${JSON.stringify(env.API_KEY)});`,
});

let service, host, alice, editor, stranger, author;
beforeAll(async () => {
  service = await serve({
    dataDir: scratch(),
    env,
    args: ['--library', '--workers', project, '--allow-host', '127.0.0.1'],
  });
  const place = {
    host: '127.0.0.1',
    port: 0,
    issuers: [service.url],
    allowHosts: [],
    logger: pino({ level: 'silent' }),
  };
  host = await startWorkerHost({
    ...place,
    directories: [project],
    processes: 1,
    environment: { ...process.env, ...env },
  });
  [alice, editor, stranger, author] = await Promise.all([
    service.client('alice'),
    service.client('bob', '--group', 'editors'),
    service.client('workflows', '--group', 'workflows'),
    workflowClient(service, 'author', '--org', 'acme'),
  ]);
});
afterAll(() => Promise.all([service.stop(), host.close()]));

async function run(client: RenditorClient, worker: string, instructions = {}) {
  const [event] = await client.process({ renditions: [{ worker, embedBinaryLimit: 100, ...instructions }] });
  return event;
}

const outcomeOf = async (client, worker) => (await run(client, worker)).errorMessage ?? 'made';

describe('renditor-callers', () => {
  test.each([
    ['by name', () => ''],
    ["by the service's URL", () => `${service.url}/api/v1/`],
    ['at a remote host', () => `${host.url}/`],
  ])('admits listed clients and groups, and hides the action from others, %s', async (_, prefix) => {
    expect(await outcomeOf(alice, `${prefix()}restricted`)).toBe('made');
    expect(await outcomeOf(editor, `${prefix()}restricted`)).toBe('made');
    const absent = await outcomeOf(stranger, `${prefix()}absent`);
    expect(absent).toContain('There is no worker named absent');
    expect(absent).not.toMatch(/restricted|step/);
    for (const name of ['restricted', 'step'])
      expect(await outcomeOf(stranger, prefix() + name)).toBe(absent.replace('absent', name));
    expect(existsSync(marker)).toBe(false);
  });

  test('decides what /status lists', async () => {
    const hostedFor = async (client) =>
      (await client.status()).workers.map(({ name }) => name).filter((name) => /restricted|step|leaky/.test(name));
    expect(await hostedFor(alice)).toEqual(['leaky', 'restricted']);
    expect(await hostedFor(stranger)).toEqual(['leaky']);
  });

  test('hides an action from workflows unless it lists them', async () => {
    const { warnings } = await author.model('both', [{ worker: 'step' }, { worker: 'restricted' }]);
    expect(warnings).toEqual(['There is no hosted worker restricted']);
    const { error } = await author.item(await author.start('both'));
    expect(error).toMatch(/^There is no worker named restricted; the hosted workers are leaky, broken, step$/);
  });

  test("treats a profile as a call by the library's client", async () => {
    const outsider = await workflowClient(service, 'outsider', '--group', 'editors');
    const states = [];
    for (const client of [author, outsider]) {
      const renditions = [{ name: 'made.txt', worker: 'restricted' }];
      await client.must('PUT', '/api/library/profiles/custom', { body: { renditions } });
      await client.must('POST', '/api/assets/in', {
        body: { class: 'assetFolder', properties: { processingProfile: 'custom' } },
      });
      await client.upload('in/a.jpg');
      await client.processed('in/a.jpg');
      states.push(JSON.stringify((await client.node('in/a.jpg')).processing));
    }
    expect(states[0]).not.toContain('There is no worker');
    expect(states[1]).toContain('There is no worker named restricted');
  });
});

describe('secret inputs', () => {
  const leak = /Zq8k|Wv7j|WnE4ay|pxOGsv|acThr/;

  test.each([
    ['a hosted worker', () => 'leaky'],
    ['a worker at a remote host', () => `${host.url}/leaky`],
  ])('are masked when %s logs and throws its params', async (_, worker) => {
    const event = await run(stranger, worker(), { log: true, fail: true });
    expect(event.errorReason).toBe('***');
    expect(event.errorMessage).toContain('{"key":"***","header":"Bearer ***","plain":"readable"');
    const job = await until(async () => {
      const found = await stranger.job(event.requestId);
      return found.log.includes("key: '***'") && found;
    });
    expect(JSON.stringify(job)).not.toMatch(leak);
    expect(service.output.join()).not.toMatch(leak);
  });

  test('are masked in a crash and in a failure to load', async () => {
    expect((await run(stranger, 'leaky', { crash: true })).errorMessage).toContain('crashed: ***');
    expect(await outcomeOf(stranger, 'broken')).toBe('The worker broken could not be loaded: ***');
  });

  test("are masked in a step's log, message and failure", async () => {
    const steps = [{}, { tell: true }, { fail: true }].map((args) => ({ worker: 'step', args }));
    const id = await author.run(steps);
    expect((await author.item(id)).error).toBe('refused ***');
    const history = JSON.stringify(await author.history(id));
    expect(history).toContain('Bearer ***');
    expect(history).toContain('used ***');
    expect(history).not.toMatch(leak);
  });
});
