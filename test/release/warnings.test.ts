import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import sharp from 'sharp';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startWorkerHost } from '../../services/worker-tools/serve/host.js';
import { warningCodes } from '../../shared/protocol/warnings.js';
import { libraryUser, picture } from '../support/library.js';
import { scratch } from '../support/scratch.js';
import { renditor, serve } from '../support/service.js';
import { until } from '../support/until.js';
import { manifestOf, writeFiles } from '../support/worker-project.js';

const project = writeFiles({
  '.env': 'KEY=a-secret-key',
  'manifest.yml': manifestOf({ guess: { function: 'index.js', inputs: { key: '$KEY' } } }),
  'index.js': `exports.main = require('renditor/worker').worker((source, rendition, { key }) => {
    for (let n = 0; n < 60; n++) rendition.warn('Guess', Math.floor(n / 2) + ' ' + key + ' https://h.example/a?sig=S ' + 'x'.repeat(900));
    require('fs').writeFileSync(rendition.path, 'made');
  });`,
});
const dropped = { code: 'AnimationDropped', message: "A png shows only the first of the source's 2 frames" };

let service, host, client, gif, source;
beforeAll(async () => {
  service = await serve({ dataDir: scratch(), args: ['--library', '--workers', project, '--allow-host', '127.0.0.1'] });
  const place = {
    host: '127.0.0.1',
    port: 0,
    issuers: [service.url],
    allowHosts: [],
    logger: pino({ level: 'silent' }),
  };
  host = await startWorkerHost({ ...place, directories: [project], processes: 1, environment: process.env });
  client = await service.client('app');
  const frames = await Promise.all(['red', 'blue'].map((colour) => picture(colour, 20, 20).png().toBuffer()));
  gif = await sharp(frames, { join: { animated: true } })
    .gif()
    .toBuffer();
  source = await client.upload(new Blob([gif]));
});
afterAll(() => Promise.all([service.stop(), host.close()]));

const embedded = (...renditions) => renditions.map((it) => ({ embedBinaryLimit: 10_000, ...it }));

test('only the rendition that left something out has warnings, in its event, its job and the metric', async () => {
  const id = await client.submit({
    source,
    renditions: embedded({ fmt: 'png' }, { fmt: 'webp' }, { fmt: 'png', page: 2 }),
  });
  const events = await client.results(id);
  expect(events.map((event) => 'warnings' in event && event.warnings)).toEqual([[dropped], false, false]);
  expect((await client.job(id)).renditions[0].event.warnings).toEqual([dropped]);
  const metrics = async () => (await fetch(`${service.url}/metrics`)).text();
  await until(async () => (await metrics()).includes('renditor_warnings_total{code="AnimationDropped"} 1'));
});

test('strict fails a rendition that would have a warning, and writes nothing to its target', async () => {
  const [blob] = await client.createBlobs();
  const renditions = [{ fmt: 'png', strict: 'true', target: blob.putUrl }, ...embedded({ fmt: 'webp', strict: true })];
  expect(await client.process({ source, renditions })).toMatchObject([
    { errorReason: 'GenericError', errorMessage: expect.stringMatching(/^strict: .*AnimationDropped: A png shows/) },
    { type: 'rendition_created' },
  ]);
  expect((await fetch(blob.getUrl)).status).toBe(404);
});

describe.each(['hosted', 'remote'])("a %s worker's warnings", (kind) => {
  const run = async (more) =>
    (
      await client.process({
        source,
        renditions: embedded({ worker: kind === 'hosted' ? 'guess' : `${host.url}/guess`, ...more }),
      })
    )[0];

  test('come once each, within the limits, and without secrets', async () => {
    const { warnings } = await run({});
    expect(warnings.map(({ code, message }) => `${code} ${message.replace(/ x+$/, '')}`)).toEqual(
      Array.from({ length: 20 }, (_, n) => `Guess ${n} *** https://h.example/a`),
    );
    expect(warnings[0].message.length).toBeLessThanOrEqual(500);
  });

  test('fail a strict rendition', async () => {
    expect((await run({ strict: true })).errorMessage).toMatch(/^strict: .*Guess: 0 \*\*\* https:\/\/h.example\/a x/);
  });
});

test('the library keeps warnings with their rendition, through a copy and a new binary', async () => {
  const user = await libraryUser(service, 'editor');
  const warningsOf = async (path) =>
    (await user.settled(path)).entities.find(({ properties }) => properties.name.endsWith('48.png')).properties
      .warnings;
  await user.upload('/a.gif', gif);
  expect(await warningsOf('/a.gif')).toEqual([dropped]);
  await user.ok('COPY', user.api('/a.gif'), undefined, { 'x-destination': user.api('/b.gif') });
  await user.upload('/a.gif', await picture('red').gif().toBuffer());
  expect([await warningsOf('/a.gif'), await warningsOf('/b.gif')]).toEqual([undefined, [dropped]]);
});

test('the process command prints them, and succeeds', async () => {
  const cwd = writeFiles({ 'a.gif': gif, 'r.json': '[{"name": "a.png"}]' });
  const { status, stdout } = await renditor(['process', 'a.gif', '--out', 'out', '--renditions', 'r.json'], { cwd });
  expect([status, stdout]).toEqual([
    0,
    expect.stringContaining(`warning: a.gif, a.png: ${dropped.code}: ${dropped.message}`),
  ]);
});

test('the manual explains every code, and no other', () => {
  const manual = readFileSync(join(import.meta.dirname, '../../docs/warnings.md'), 'utf8');
  expect([...manual.matchAll(/^\| `([A-Z]\w+)` +\|/gm)].map(([, code]) => code).sort()).toEqual(
    [...warningCodes].sort(),
  );
});
