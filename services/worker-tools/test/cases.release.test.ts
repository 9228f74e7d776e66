import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { XMLParser } from 'fast-xml-parser';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { startServer } from '../../../test/support/http-server.js';
import { renditor } from '../../../test/support/service.js';
import { manifestOf, writeFiles } from '../../../test/support/worker-project.js';
import { matches, readExpectations } from './expectations.js';
import { has } from '../../../test/support/requirements.js';

const code = `
const { worker, SourceCorruptError } = require('@adobe/asset-compute-sdk');
const fs = require('fs');
const outcome = (promise) => promise.catch((error) => (error.cause ?? error).code ?? error.status);
const acts = {
  facts: (source, _, params) => [source.name, source.url, process.env.WORKER_TEST_MODE, params.key, fs.readFileSync(source.path)].join(),
  corrupt: () => { throw new SourceCorruptError('torn <\\u001b[31m'); },
  exit: () => process.exit(1),
  image(source, rendition) { rendition.postProcess = true; return fs.readFileSync(source.path); },
  async network(_, { instructions: { outside } }, params) {
    const resolver = new (require('dns').promises.Resolver)();
    resolver.setServers([new URL(outside).host]);
    const viaModule = (url) => new Promise((resolve, reject) => require(url.split(':')[0]).get(url, (it) => resolve(it.resume().statusCode)).on('error', reject));
    const curl = (url) => require('util').promisify(require('child_process').execFile)('curl', ['-sf', url]).then((it) => it.stdout);
    const posted = await fetch('https://api.example.com/tags?a=1', { method: 'POST', body: '{"id": 7, "more": 1}' });
    return [
      await posted.text(),
      await viaModule('https://api.example.com/ping'),
      await viaModule('http://api.example.com/unknown'),
      (await params.transfer.request('https://api.example.com/ping', { method: 'GET' }, params.signal)).status,
      await curl('https://api.example.com/ping'),
      await outcome(fetch(outside)),
      await outcome(viaModule(outside)),
      await outcome(resolver.resolve4('other.invalid')),
      await outcome(curl(outside)),
    ].join(' ');
  },
};
exports.main = worker(async (source, rendition, params) => {
  fs.writeFileSync(rendition.path, await (acts[rendition.instructions.do]?.(source, rendition, params) ?? 'made'));
});`;

/** A project with these cases. Each gets a source, and `params` becomes its params.json. */
function projectWith(cases) {
  const files = {
    'index.js': code,
    'manifest.yml': manifestOf({ it: { function: 'index.js', inputs: { key: 'real' } } }),
  };
  for (const [name, { params = {}, ...rest }] of Object.entries(cases)) {
    const content = { 'file.txt': 'hello', 'params.json': `\uFEFF${JSON.stringify(params)}`, ...rest };
    for (const [file, text] of Object.entries(content)) {
      if (text !== undefined) files[`test/asset-compute/it/${name}/${file}`] = text;
    }
  }
  return writeFiles(files);
}

async function runTests(project, ...args) {
  const { status, stdout, stderr } = await renditor(['workers', 'test', ...args], { cwd: project });
  const lines = [...stdout.matchAll(/^(\w+) +it\/(\S+)/gm)];
  return {
    status,
    output: stdout + stderr,
    verdicts: Object.fromEntries(lines.map(([, verdict, name]) => [name, verdict])),
  };
}

const square = (background) =>
  sharp({ create: { width: 8, height: 8, channels: 3, background } })
    .png()
    .toBuffer();

test('cases pass by bytes, by reason, by name and by a linked script', async () => {
  const project = projectWith({
    bytes: { params: { do: 'facts' }, 'rendition.txt': 'file.txt,file.txt,true,,hello' },
    reason: { params: { do: 'corrupt', errorReason: 'SourceCorrupt' } },
    name: { params: { do: 'corrupt', errorReason: 'SourceCorruptError' } },
    script: { 'rendition.txt': 'MADE', sibling: '' },
    sourceless: { 'file.txt': undefined },
  });
  writeFiles(
    { 'test/asset-compute/it/validate': 'test -f "$(dirname "$0")/sibling" -a -f manifest.yml && diff -i "$1" "$2"' },
    project,
  );
  symlinkSync('../validate', join(project, 'test/asset-compute/it/script/validate'));
  expect(await runTests(project)).toMatchObject({
    status: 0,
    verdicts: { bytes: 'passed', reason: 'passed', name: 'passed', script: 'passed', sourceless: 'skipped' },
  });
});

test('failures give 1, errors 2 and a faulty project 3, with a JUnit file', async () => {
  const project = projectWith({
    'fail-bytes': { 'rendition.txt': 'mode' },
    'fail-reason': { params: { do: 'corrupt', errorReason: 'SourceUnsupported' } },
    'fail-script': { 'rendition.txt': 'made', validate: 'exit 1' },
    both: { params: { errorReason: 'SourceCorrupt' }, 'rendition.txt': '' },
    crash: { params: { do: 'exit' } },
    json: { 'params.json': '{"a": 1,}' },
  });
  const failing = await runTests(project, 'fail-*', '-a', 'it');
  expect(failing).toMatchObject({ status: 1, output: expect.stringContaining('at byte 1') });
  expect(Object.values(failing.verdicts)).toEqual(['failed', 'failed', 'failed']);
  expect(readFileSync(join(project, 'build/test-worker/it/failed/fail-bytes/rendition.txt'), 'utf8')).toBe('made');
  const junit = readFileSync(join(project, 'build/test-results/test-it/test-results.xml'), 'utf8');
  const { testsuite } = new XMLParser({ ignoreAttributes: false, attributeNamePrefix: '' }).parse(
    junit,
    true,
  ).testsuites;
  expect(testsuite).toMatchObject({ tests: '3', failures: '3', errors: '0' });
  expect(testsuite.testcase[1].failure.message).toBe('Expected SourceUnsupported, got SourceCorrupt: torn <[31m');

  const erring = await runTests(project, '!fail-*');
  expect(erring).toMatchObject({ status: 2, verdicts: { both: 'error', crash: 'error', json: 'error' } });
  expect(erring.output).toMatch(/params\.json: .* line 1/);

  expect(await runTests(project, 'nothing')).toMatchObject({
    status: 3,
    output: expect.stringContaining('No case matches'),
  });
  writeFiles({ 'test/asset-compute/misspelt/a/file': '' }, project);
  expect(await runTests(project)).toMatchObject({
    status: 3,
    output: expect.stringContaining('named after no action'),
  });
});

test('-u replaces and adds expected renditions, and a watermark may lie in the case', async () => {
  const marked = { fmt: 'png', do: 'image', watermark: { image: 'mark.png' } };
  const project = projectWith({
    stale: { 'rendition.txt': 'old' },
    marked: { params: marked, 'file.png': await square('red'), 'mark.png': await square('blue') },
  });
  const cases = join(project, 'test/asset-compute/it');
  expect(await runTests(project, '-u')).toMatchObject({ status: 0, verdicts: { stale: 'updated', marked: 'updated' } });
  expect(readFileSync(join(cases, 'stale/rendition.txt'), 'utf8')).toBe('made');
  expect([...(await sharp(join(cases, 'marked/rendition.png')).raw().toBuffer()).subarray(0, 3)]).toEqual([0, 0, 255]);
});

test.skipIf(!has('curl'))('mocks answer every client, and nothing else is reached', async () => {
  const outside = await startServer((_, response) => response.end('reached'));
  const mocks = [
    {
      httpRequest: { method: 'POST', path: '/tags', body: { id: 7 } },
      httpResponse: { body: { type: 'JSON', json: ['cat'] } },
    },
    {
      httpRequest: { path: '/ping' },
      httpResponse: { statusCode: 201, body: { type: 'BINARY', base64Bytes: 'cG9uZw==' } },
    },
  ];
  const project = projectWith({
    network: {
      params: { fmt: 'txt', do: 'network', outside: outside.url },
      'mock-api.example.com.json': JSON.stringify(mocks),
    },
  });
  const { output } = await runTests(project, '-u');
  expect(output).toContain('1 updated');
  expect(readFileSync(join(project, 'test/asset-compute/it/network/rendition.txt'), 'utf8')).toBe(
    '["cat"] 201 404 201 pong ERR_NO_MOCK ERR_NO_MOCK ERR_NO_MOCK 22',
  );
  expect(outside.connections()).toBe(0);
});

describe('an expectation', () => {
  const request = {
    method: 'POST',
    url: new URL('https://a.example/v1/tags?lang=de'),
    headers: { 'x-key': 'abc' },
    body: Buffer.from('{"ids": [2, 1], "more": true}'),
  };

  test.each([
    [{ method: 'post', path: '/v1/.*' }, true],
    [{ path: '/v1' }, false],
    [{ headers: { 'X-Key': ['abc'] } }, true],
    [{ headers: [{ name: 'X-Key', values: ['abd'] }] }, false],
    [{ queryStringParameters: { lang: ['en'] } }, false],
    [{ body: { ids: [1, 2] } }, true],
    [{ body: { ids: [1] } }, false],
    [{ body: { type: 'JSON', json: { ids: [2, 1] }, matchType: 'STRICT' } }, false],
    [{ body: { type: 'STRING', string: 'more', subString: true } }, true],
    [{ body: { type: 'STRING', string: 'more' } }, false],
  ])('%j matches: %s', async (httpRequest, expected) => {
    const file = join(writeFiles({ 'mock.json': JSON.stringify({ httpRequest, httpResponse: {} }) }), 'mock.json');
    expect(matches((await readExpectations(file))[0], request)).toBe(expected);
  });
});
