import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { build } from 'esbuild';
import sharp from 'sharp';
import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { RenditorClient } from '../../shared/client/index.js';
import { blocksOf, userProject } from '../support/examples.js';
import { startServer } from '../support/http-server.js';
import { landscape } from '../support/landscape.js';
import { scratch } from '../support/scratch.js';
import { serve } from '../support/service.js';
import { until } from '../support/until.js';
import { has } from '../support/requirements.js';

let service;
beforeAll(async () => void (service = await serve({ dataDir: scratch(), args: ['--allow-host', '127.0.0.1'] })));
afterAll(() => service.stop());

async function projectOf(clientName: string, files = {}) {
  const [credentials, photo] = await Promise.all([service.credentials(clientName), landscape()]);
  const project = userProject({ 'credentials.json': JSON.stringify(credentials), 'photo.jpg': photo, ...files });
  return { ...project, credentials, read: (name: string) => readFileSync(join(project.folder, name)) };
}

const smallWebp = { format: 'webp', width: 320, height: 213 };

it.skipIf(!has('curl', 'jq'))('runs docs/api.md as written', async () => {
  const deliveries = [];
  const receiver = await startServer(async (request, response) => {
    deliveries.push([await text(request), request.headers]);
    response.end();
  });
  const { run, read, credentials } = await projectOf('shell');
  const output = await run('bash', ['-euo', 'pipefail', '-c', blocksOf('docs/api.md', 'sh').join('\n')], {
    RECEIVER_URL: receiver.url,
  });

  expect(output).toMatch(/^\["1","rendition_created","(small.webp|icon.png)"\]$/m);
  expect(output).toMatch(/^link: <.*since=\d.*rel="next"/im);
  expect(output).toContain('{"state":"succeeded","counts":{"total":2,"created":2,"failed":0}}');
  expect(output).toContain('{"state":"active","failures":0,"lastError":null}');
  expect(await sharp(read('small.webp')).metadata()).toMatchObject(smallWebp);

  const client = new RenditorClient(credentials);
  await client.submit(JSON.parse(String(read('job.json'))));
  const [body, headers] = await until(() => deliveries[0]);
  const secret = String(read('webhook-secret.txt')).trim();
  expect(new Webhook(secret).verify(body, headers)).toMatchObject({
    position: '3',
    data: { userData: { assetId: 42 } },
  });
  expect(await client.setWebhook(receiver.url)).toMatchObject({ secret });
  await client.removeWebhook();
  await expect(client.webhook()).rejects.toMatchObject({ status: 404 });
});

it('compiles docs/client.md in a strict project, and runs it as written', async () => {
  const program = blocksOf('docs/client.md', 'ts').join('\n');
  const misuse = `import type { RenditionEvent, RenditorClient } from 'renditor/client';
    // @ts-expect-error Only a failed event has a reason.
    export const reason = (event: RenditionEvent) => event.errorReason;
    // @ts-expect-error A job needs renditions.
    export const submit = (client: RenditorClient) => client.submit({ source: 'a' });`;
  const compilerOptions = {
    strict: true,
    exactOptionalPropertyTypes: true,
    noUncheckedIndexedAccess: true,
    skipLibCheck: false,
    skipDefaultLibCheck: true,
    module: 'nodenext',
    target: 'es2022',
    lib: ['es2022'],
  };
  const tsconfig = JSON.stringify({ compilerOptions, files: ['main.ts', 'misuse.ts'] });
  const { tool, run, read } = await projectOf('typed', {
    'main.ts': program,
    'misuse.ts': misuse,
    'tsconfig.json': tsconfig,
  });
  await tool('typescript/bin/tsc', []);

  const promised = Array.from(program.matchAll(/console\.log.* \/\/ (.*)/g), ([, line]) => line);
  expect(promised).toHaveLength(3);
  expect((await run(process.execPath, ['main.js'])).trim().split('\n')).toEqual(promised);
  expect(await sharp(read('small.webp')).metadata()).toMatchObject(smallWebp);
  expect(String(read('position.txt'))).toBe('2');
});

it('bundles the client for a browser, with no other package', async () => {
  const { metafile } = await build({
    entryPoints: ['dist/shared/client/index.js'],
    bundle: true,
    write: false,
    metafile: true,
    platform: 'browser',
  });
  expect(Object.keys(metafile.inputs).filter((path) => path.includes('node_modules'))).toEqual([]);
});
