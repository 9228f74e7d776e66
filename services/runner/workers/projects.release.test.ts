import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { fileOf } from '../../../test/support/run-worker.js';
import { manifestOf, render, writeFiles } from '../../../test/support/worker-project.js';
import { createWorkers } from './index.js';
import { readProject } from '../../../shared/processes/hosted/project.js';

const signal = new AbortController().signal;
const patiently = { timeout: 60_000, interval: 100 };

async function host(project, options = {}) {
  const workers = await createWorkers({ workerDirectories: [project], run: false, ...options });
  onTestFinished(() => workers.close());
  return workers;
}

async function textFrom(workers, worker) {
  const { results, error } = await render(workers, join(writeFiles({ a: 'source' }), 'a'), [{ worker }]);
  if (error) throw error;
  return readFileSync(fileOf(results[0]).path, 'utf8');
}

const saying = (text) =>
  `exports.main = require('renditor/worker').worker((_, { path }) => require('fs').writeFileSync(path, '${text}'));`;

describe('loading', () => {
  const body = `worker((source, rendition) => {
    const same = new SourceCorruptError('') instanceof sdk.ClientError;
    writeFileSync(rendition.path, [word, same, serializeXmp({}).length > 0].join());
  })`;
  const imports = (word) => `import sdk, { worker } from '@adobe/asset-compute-sdk';
    import { SourceCorruptError } from '@adobe/asset-compute-commons';
    import { serializeXmp } from '@adobe/asset-compute-xmp';
    import { writeFileSync } from 'node:fs';
    import { word } from '${word}';`;
  const requires = `const sdk = require('@adobe/asset-compute-sdk'), { worker } = sdk;
    const { SourceCorruptError } = require('@adobe/asset-compute-commons/lib/errors');
    const { serializeXmp } = require('@adobe/asset-compute-xmp');
    const { writeFileSync } = require('fs');
    const word = 'found';`;
  const typed = "enum Word { Found = 'found' }\nexport const word: string = Word.Found;";
  const esm = { 'package.json': '{"type": "module"}' };
  const installed = {
    'node_modules/@adobe/asset-compute-sdk/index.js': "throw new Error('the installed copy was loaded');",
  };

  test.each([
    ['CommonJS', { 'index.js': `${requires} module.exports = { main: ${body} };` }],
    [
      'CommonJS that also imports',
      {
        'index.cjs': `${requires} exports.main = async (p) => { const { worker } = await import('renditor/worker'); return ${body}(p); };`,
      },
    ],
    [
      'ESM',
      {
        ...esm,
        'index.js': `${imports('./word.js')} export const main = await ${body};`,
        'word.js': "export const word = 'found';",
      },
    ],
    [
      'ESM for a bundler',
      { 'index.js': `${imports('./word')} export const main = ${body};`, 'word.js': "export const word = 'found';" },
    ],
    [
      'TypeScript as ESM',
      { ...esm, 'index.ts': `${imports('./word.js')} export const main = ${body};`, 'word.ts': typed },
    ],
    ['TypeScript as CommonJS', { 'index.ts': `${imports('./word')} export const main = ${body};`, 'word.ts': typed }],
  ])('%s gets our SDK ahead of an installed one', async (_, files) => {
    const project = writeFiles({ ...files, ...installed, 'manifest.yml': manifestOf({ it: { function: '.' } }) });
    expect(await textFrom(await host(project), 'it')).toBe('found,true,true');
  });

  test('a worker that cannot load says why, and spares the others', async () => {
    const workers = await host(
      writeFiles({
        'manifest.yml': manifestOf({
          a: { function: 'a.js' },
          b: { function: 'b.js', main: 'other' },
          c: { function: 'b.js' },
        }),
        'a.js': "require('not-installed');",
        'b.js': saying('fine'),
      }),
    );
    await expect(textFrom(workers, 'a')).rejects.toThrow("a could not be loaded: Cannot find module 'not-installed'");
    await expect(textFrom(workers, 'b')).rejects.toThrow('b.js exports no function named other');
    expect(await textFrom(workers, 'c')).toBe('fine');
  });

  test('a script is found among the included files', async () => {
    const include = [['scripts/*.sh'], ['data/**/*.txt', 'words/']];
    const project = writeFiles({
      'manifest.yml': manifestOf({ it: { function: 'actions/it', include } }),
      'actions/it/index.js': "exports.main = require('@adobe/asset-compute-sdk').shellScriptWorker();",
      'actions/it/beside.txt': ' beside',
      'scripts/worker.sh': 'cat "$source" beside.txt words/a.txt > "$rendition"',
      'data/deep/a.txt': ' included',
    });
    expect(await textFrom(await host(project), 'it')).toBe('source beside included');
  });
});

describe('manifests', () => {
  const extension = `runtimeManifest:
  packages:
    dx-asset-compute-worker-1:
      inputs: { shared: yes }
      actions:
        it:
          function: actions/it/index.js
          runtime: nodejs:18
          limits: { timeout: '5000', memory: 512, concurrency: 10 }
          annotations: { require-adobe-auth: true, renditor-format-swap: true }
          inputs:
            url: https://\${ HOST }/$PATH_PART/\${UNSET}
            nested: { list: [$KEY] }
            declared: { type: string, value: $KEY }
            blank: integer
`;
  const files = {
    'app.config.yaml': 'extensions:\n  dx/asset-compute/worker/1:\n    $include: src/dx/ext.config.yaml\n',
    'src/dx/ext.config.yaml': extension,
    'src/dx/actions/it/index.js': '',
    '.env': 'KEY="clé $&"\nHOST=from-file\nPATH_PART=v1\n',
  };
  const savings = {
    plain: (text) => text,
    'a byte-order mark and CRLF': (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`,
    'CR alone': (text) => text.replaceAll('\n', '\r'),
    'UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  };

  test.each(Object.keys(savings))('an extension project is read, saved as %s', async (saving) => {
    const root = writeFiles(
      Object.fromEntries(Object.entries(files).map(([path, text]) => [path, savings[saving](text)])),
    );
    const [action] = await readProject(root, { HOST: 'from-environment' });
    expect(action).toMatchObject({ name: 'it', timeoutMs: 5000, memoryMb: 512, formatSwap: true });
    expect(action.entry.file).toBe(join(root, 'src/dx/actions/it/index.js'));
    expect(action.inputs).toEqual({
      shared: 'yes',
      url: 'https://from-environment/v1/',
      nested: { list: ['clé $&'] },
      declared: 'clé $&',
      blank: 0,
    });
  });

  const entry = { function: 'index.js' };
  test.each([
    ['packages: [secret', /manifest.yml: Flow sequence .* at line 1, column \d+$/],
    ['packages: {}', 'no action is declared'],
    ['$include: manifest.yml', 'includes itself'],
    [manifestOf({ it: {} }), 'actions.it.function: expected the path'],
    [manifestOf({ it: { function: 'absent.js' } }), 'absent.js, does not exist'],
    [manifestOf({ it: { ...entry, limits: { timeout: 'soon' } } }), 'limits.timeout'],
    [manifestOf({ it: { ...entry, inputs: { a: '$RENDITOR_DATABASE_URL' } } }), 'a worker may not read'],
    [manifestOf({ image: entry }), 'belongs to a built-in worker'],
  ])('%j is refused at the start: %s', async (manifest, message) => {
    await expect(host(writeFiles({ 'manifest.yml': manifest, 'index.js': '' }))).rejects.toThrow(message);
  });

  test('two workers cannot share a name', async () => {
    const workerDirectories = [1, 2].map(() =>
      writeFiles({ 'manifest.yml': manifestOf({ it: entry }), 'index.js': '' }),
    );
    await expect(createWorkers({ workerDirectories, run: false })).rejects.toThrow('Two workers are named it');
  });
});

test('a rendition selects its worker by format, by name or by a URL of ours', async () => {
  const project = writeFiles({
    'manifest.yml': manifestOf({ it: { function: 'index.js' } }),
    'index.js': "exports.main = require('renditor/worker').worker(() => {}, { disableSourceDownload: true });",
  });
  const workers = await host(project, { publicUrl: () => 'https://renditor.example' });
  const select = (rendition) => workers.select(rendition, signal);
  expect(await select({ fmt: 'JPEG' })).toMatchObject({ name: 'image', kind: 'built-in', needsDownload: true });
  expect(await select({ fmt: 'png', worker: 'it' })).toMatchObject({
    name: 'it',
    kind: 'hosted',
    needsDownload: false,
  });
  expect(await select({ worker: 'https://renditor.example/api/v1/web/app/it' })).toMatchObject({ name: 'it' });
  await expect(select({ fmt: 'doc' })).rejects.toMatchObject({ reason: 'RenditionFormatUnsupported' });
  await expect(select({ worker: 'other' })).rejects.toThrow('no worker named other; the hosted workers are it');
  await expect(select({ worker: 'http://workers.example/it' })).rejects.toThrow('must be https');
  expect(workers.list().at(-1)).toEqual({ name: 'it', kind: 'hosted' });
});

test('a watched project is reloaded, and survives a broken manifest', async () => {
  const manifest = manifestOf({ it: { function: 'index.js' } });
  const project = writeFiles({ 'manifest.yml': manifest, 'index.js': saying('old') });
  const logger = { info: vi.fn(), error: vi.fn() };
  const workers = await host(project, { watch: true, logger });
  expect(await textFrom(workers, 'it')).toBe('old');

  writeFiles({ 'manifest.yml': 'packages: [' }, project);
  await vi.waitFor(() => expect(logger.error).toHaveBeenCalled(), patiently);
  expect(await textFrom(workers, 'it')).toBe('old');

  writeFiles({ 'index.js': saying('new'), 'manifest.yml': manifest }, project);
  await vi.waitFor(async () => expect(await textFrom(workers, 'it')).toBe('new'), patiently);
});
