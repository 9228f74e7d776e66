import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import sharp from 'sharp';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { certificateFor } from '../../../services/worker-tools/test/certificate.js';
import { distPath } from '../../../shared/package.js';
import { scratch } from '../../support/scratch.js';
import { serve } from '../../support/service.js';
import { installOnDemand, writeFiles } from '../../support/worker-project.js';
import { has } from '../../support/requirements.js';

const here = import.meta.dirname;
const notes = join(scratch(), 'notes');
const uploads = new Map();

const instructions = [
  { do: 'copy', fmt: 'png', name: 'same.png', userData: { mine: 1 }, custom: { deep: [1] } },
  { do: 'copy', fmt: 'jpg' },
  { do: 'processed', fmt: 'jpg', width: 99 },
  { do: 'processed', fmt: 'png', width: 4000 },
  { do: 'text', type: 'text/plain' },
  { do: 'text' },
  { do: 'text', fmt: 'txt', embedBinaryLimit: 100 },
  { do: 'json', fmt: 'json' },
  ...['typed', 'moved', 'corrupt', 'custom', 'generic', 'string', 'nothing', 'empty'].map((act) => ({
    do: act,
    fmt: 'txt',
  })),
];

/** What the worker saw, what was uploaded and what was reported, since the last call. */
function collect(events) {
  const seen = readFileSync(notes, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const stored = Object.fromEntries(uploads);
  rmSync(notes);
  uploads.clear();
  return { seen, stored, events };
}

/** The preloaded guard lets Adobe's SDK reach the one loopback port, and nothing else. */
async function underAdobe(request, port, trusted) {
  const out = scratch();
  const env = {
    PATH: process.env.PATH,
    NODE_OPTIONS: `--import=${pathToFileURL(distPath('workers/sdk/process/offline.js'))}`,
    WORKER_TEST_MOCKS: JSON.stringify({ port, hosts: [] }),
    NODE_EXTRA_CA_CERTS: trusted,
    ASSET_COMPUTE_UNIT_TEST_OUT: out,
    ASSET_COMPUTE_DISABLE_RETRIES: 'true',
    ASSET_COMPUTE_SDK_DISABLE_CGROUP_METRICS: 'true',
    OPENWHISK_NEWRELIC_DISABLE_METRICS: 'true',
    OPENWHISK_NEWRELIC_DISABLE_ALL_INSTRUMENTATION: 'true',
    __OW_ACTION_NAME: '/test/app/witness',
    __OW_ACTIVATION_ID: 'activation',
    __OW_DEADLINE: String(Date.now() + 600_000),
  };
  const script = 'require(process.argv[1]).main(JSON.parse(process.argv[2])).then(() => process.exit())';
  const params = JSON.stringify({ ...request, requestId: 'compared' });
  await promisify(execFile)(process.execPath, ['-e', script, join(here, 'witness.js'), params], { cwd: out, env });
  const events = readdirSync(join(out, 'events')).map((name) =>
    JSON.parse(readFileSync(join(out, 'events', name), 'utf8')),
  );
  return collect(events.sort((a, b) => a.rendition.number - b.rendition.number));
}

describe.skipIf(!has('identify', 'file'))("one worker under Adobe's SDK and under ours", () => {
  let storage, service, adobe, ours;

  beforeAll(async () => {
    await installOnDemand(here);
    const photo = await sharp({ create: { width: 400, height: 200, channels: 3, background: 'teal' } })
      .png()
      .toBuffer();
    const certificate = await certificateFor(['127.0.0.1']);
    const trusted = join(writeFiles({ 'trusted.pem': certificate.cert }), 'trusted.pem');
    storage = createServer(certificate, async (request, response) => {
      const bytes = await buffer(request);
      if (request.method === 'PUT') uploads.set(request.url.slice(1), bytes);
      const content = request.method === 'PUT' ? Buffer.alloc(0) : photo;
      response.writeHead(200, { 'content-type': 'image/png', 'content-length': content.length }).end(content);
    });
    await once(storage.listen(0, '127.0.0.1'), 'listening');
    const { port } = storage.address();
    const base = `https://127.0.0.1:${port}`;
    const request = {
      source: { url: `${base}/download?sig=1`, name: 'My Photo.PNG', mimetype: 'image/png', size: photo.length },
      renditions: instructions.map((it, number) => ({ ...it, number, worker: 'witness', target: `${base}/${number}` })),
      userData: { notes },
    };

    adobe = await underAdobe(request, port, trusted);
    const args = ['--workers', here, '--allow-host', `127.0.0.1:${port}`];
    service = await serve({ dataDir: scratch(), args, env: { NODE_EXTRA_CA_CERTS: trusted } });
    ours = collect(await (await service.client('compared')).process(request, { requestId: 'compared' }));
  }, 600_000);

  afterAll(async () => {
    await service?.stop();
    storage?.close().closeAllConnections();
  });

  test('sees the same source, rendition and params', () => {
    expect(adobe.seen).toHaveLength(instructions.length);
    expect(ours.seen).toEqual(adobe.seen);
  });

  test('has the same outcomes', () => {
    const outcomeOf = ({ type, errorReason, errorMessage, data, metadata = {}, rendition, userData, requestId }) => ({
      type,
      errorReason,
      data,
      userData,
      requestId,
      // The wording of the SDKs' own errors differs, and so do the bytes of their encoders.
      errorMessage: ['nothing', 'empty'].includes(rendition.do) || errorMessage,
      sha1: rendition.do === 'processed' || metadata['repo:sha1'],
      format: [metadata['dc:format'], metadata['repo:encoding']],
      size: [metadata['tiff:imageWidth'], metadata['tiff:imageHeight']],
    });
    expect(adobe.events).toHaveLength(instructions.length);
    expect(ours.events.map(outcomeOf)).toEqual(adobe.events.map(outcomeOf));
  });

  test('stores the same files', async () => {
    expect(Object.keys(ours.stored)).toEqual(Object.keys(adobe.stored));
    for (const [number, theirs] of Object.entries(adobe.stored)) {
      const read = (bytes) => (instructions[number].do === 'processed' ? sharp(bytes).raw().toBuffer() : bytes);
      const [wanted, stored] = await Promise.all([theirs, ours.stored[number]].map(read));
      const tolerance = instructions[number].do === 'processed' ? 3 : 0;
      expect(stored.length).toBe(wanted.length);
      expect(stored.findIndex((byte, at) => Math.abs(byte - wanted[at]) > tolerance)).toBe(-1);
    }
  });
});
