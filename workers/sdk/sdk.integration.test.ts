import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { startServer } from '../../test/support/http-server.js';
import { fileOf, runWorker } from '../../test/support/run-worker.js';
import { scratch } from '../../test/support/scratch.js';
import { writeFiles } from '../../test/support/worker-project.js';
import { batchWorker, ClientError, shellScriptWorker, SourceCorruptError, worker } from './index.js';

const source = join(writeFiles({ download: 'hello' }), 'download');
const run = (main, renditions, options = {}) => runWorker(main, source, renditions, { builtIn: false, ...options });
const textOf = (result) => readFileSync(fileOf(result).path, 'utf8');
const failure = (errorReason, text) => ({ ok: false, errorReason, errorMessage: expect.stringContaining(text) });
const redPng = (width, height) =>
  sharp({ create: { width, height, channels: 3, background: 'red' } })
    .png()
    .toBuffer();

describe('the source', () => {
  const naming = worker((source, rendition) => writeFileSync(rendition.path, source.name));

  test.each([
    [{ url: 'https://a.example/x.png?sig=a.b', name: 'Photo.JPG' }, 'source.JPG'],
    [{ url: 'https://a.example/x.png?sig=a.b' }, 'source.png'],
    [{ url: 'https://a.example/v1.0/x', mimetype: 'image/jpeg' }, 'source.jpeg'],
    [{ url: 'data:image/png;base64,AA.b' }, 'source'],
    [{ url: 'https://a.example/x', name: 'a.$(b) c' }, 'source'],
  ])('%j is named %s', async (request, name) => {
    expect(textOf((await run(naming, [{}], { source: request }))[0])).toBe(name);
  });

  test("is a custom worker's own to change", async () => {
    const main = worker((source, rendition) => {
      writeFileSync(source.path, 'changed');
      rendition.path = source.path;
    });
    expect(textOf((await run(main, [{}]))[0])).toBe('changed');
    expect(readFileSync(source, 'utf8')).toBe('hello');
  });
});

describe('worker', () => {
  test('fails only the rendition concerned, with the reason that was thrown', async () => {
    const acts = [
      () => Promise.reject(new SourceCorruptError('torn at https://a.example/x?sig=secret')),
      () => Promise.reject(new ClientError('no licence', 'LicenceError', 'NoLicence')),
      () => Promise.reject('a string'),
      () => undefined,
      (path) => writeFileSync(path, ''),
      (path) => writeFileSync(path, '{"a":1}'),
    ];
    const main = worker((_, rendition) => acts[rendition.index](rendition.path));
    expect(await run(main, [{}, {}, {}, { name: 'lost.png' }, {}, { fmt: 'json' }])).toMatchObject([
      { errorReason: 'SourceCorrupt', errorMessage: 'torn at https://a.example/x' },
      failure('NoLicence', 'no licence'),
      failure('GenericError', 'a string'),
      failure('GenericError', 'no file for rendition lost.png'),
      failure('GenericError', 'empty file'),
      { ok: true, upload: true, file: { contentType: 'application/json' } },
    ]);
  });

  test('keeps a format from steering the path', async () => {
    const main = worker((_, rendition) => writeFileSync(rendition.path, rendition.directory));
    const [result] = await run(main, [{ fmt: 'a/../../../b' }]);
    expect(dirname(fileOf(result).path)).toBe(textOf(result));
  });

  test('delivers each rendition although all were written to one path', async () => {
    const path = join(scratch(), 'same.txt');
    const main = worker((_, rendition) => writeFileSync((rendition.path = path), `number ${rendition.index}`));
    expect((await run(main, [{}, {}])).map(textOf)).toEqual(['number 0', 'number 1']);
  });

  test('describes the file, to the worker and to the host', async () => {
    const png = await redPng(30, 20);
    let metadata;
    const main = worker(async (_, rendition) => {
      writeFileSync(rendition.path, png);
      metadata = await rendition.metadata();
    });
    expect(fileOf((await run(main, [{ fmt: 'bin' }]))[0])).toMatchObject({
      contentType: 'image/png',
      width: 30,
      height: 20,
    });
    expect(metadata).toMatchObject({
      'repo:size': png.length,
      'repo:sha1': createHash('sha1').update(png).digest('hex'),
    });
  });

  test('needs no file when it uploads by itself', async () => {
    const main = worker(() => undefined, { disableRenditionUpload: true });
    expect(await run(main, [{}])).toEqual([{ index: 0, ok: true, upload: false }]);
  });

  test('works inside a wrapper, and says so when an export is no worker', async () => {
    const inner = worker((_, rendition, params) => writeFileSync(rendition.path, params.added));
    expect(textOf((await run((params) => inner({ ...params, added: 'wrapped' }), [{}]))[0])).toBe('wrapped');
    expect(await run(async () => ({}), [{}])).toMatchObject([failure('GenericError', 'must come from worker()')]);
    expect(() => worker(undefined)).toThrow('must be a function');
  });
});

test('a batch that throws fails only what it has not finished', async () => {
  const main = batchWorker(async (_, [first, second, third]) => {
    writeFileSync(first.path, 'one');
    void first.finish();
    second.fail(new SourceCorruptError('second'));
    writeFileSync(third.path, 'three');
    throw new Error('the rest');
  });
  expect(await run(main, [{}, {}, {}])).toMatchObject([
    { ok: true },
    failure('SourceCorrupt', 'second'),
    failure('GenericError', 'the rest'),
  ]);
});

describe('formats and post-processing', () => {
  const asked = (options) => worker((_, rendition) => writeFileSync(rendition.path, rendition.name), options);

  test.each([
    [undefined, false, 'rendition0.jpg'],
    [undefined, true, 'rendition0.png'],
    [['pdf', 'tif'], false, 'rendition0.tif'],
    [['png', 'jpeg'], false, 'rendition0.jpg'],
  ])('a JPEG, of a worker that supports %j with the switch %s, is asked as %s', async (formats, formatSwap, name) => {
    const [result] = await run(asked({ supportedRenditionFormats: formats }), [{ fmt: 'jpg' }], { formatSwap });
    expect(textOf(result)).toBe(name);
  });

  test('converts and resizes what the worker wrote, and drops its stated type', async () => {
    const png = await redPng(400, 200);
    const write = (_, rendition) => {
      writeFileSync(rendition.path, png);
      void rendition.setContentType('image/png');
      rendition.postProcess = true;
    };
    const main = worker(write, { supportedRenditionFormats: ['png'] });
    const [jpeg, same] = (await run(main, [{ fmt: 'jpg', width: 400, height: 50 }, { fmt: 'png' }])).map(fileOf);
    expect(jpeg).toMatchObject({ contentType: 'image/jpeg', width: 100, height: 50 });
    expect(await sharp(jpeg.path).metadata()).toMatchObject({ format: 'jpeg', width: 100, height: 50 });
    expect((await sharp(jpeg.path).stats()).channels.map(({ mean }) => Math.round(mean / 255))).toEqual([1, 0, 0]);
    expect(readFileSync(same.path)).toEqual(png);
  });

  test('fetches a watermark under the address check', async () => {
    const png = await redPng(40, 40);
    const mark = await sharp(png).negate().toBuffer();
    const main = worker((_, rendition) => {
      writeFileSync(rendition.path, png);
      rendition.postProcess = true;
    });
    const server = await startServer((_, response) => response.end(mark));
    const images = [`data:image/png;base64,${mark.toString('base64')}`, `${server.url}/mark.png`];
    const [marked, refused] = await run(
      main,
      images.map((image) => ({ fmt: 'png', watermark: { image } })),
    );
    expect([...(await sharp(fileOf(marked).path).raw().toBuffer()).subarray(0, 3)]).toEqual([0, 255, 255]);
    expect(refused).toMatchObject({ ok: false, errorMessage: expect.stringContaining('not a public address') });
    expect(server.requests).toEqual([]);
  });
});

describe('shellScriptWorker', () => {
  const script = (text) => shellScriptWorker(join(writeFiles({ 'worker.sh': text }), 'worker.sh'));
  const quiet = 'exec 2>/dev/null\n';

  test('passes instructions as text, and long ones as files', async () => {
    const marker = join(scratch(), 'ran');
    const main = script(`${quiet}{ cat "$source"; echo " $rendition_a $rendition_crop_x $rendition_list_1 $FILE_PARAMS"
      wc -c < "$rendition_long"; } > "$rendition"`);
    const instructions = { a: `$(touch ${marker})`, crop: { x: 5 }, list: [1, { b: 2 }], long: 'x'.repeat(200_000) };
    const [result] = await run(main, [instructions]);
    expect(textOf(result)).toBe(`hello $(touch ${marker}) 5 {"b":2} rendition_long\n200000\n`);
    expect(existsSync(marker)).toBe(false);
  });

  test("keeps one rendition's type and error from the next", async () => {
    const main = script(`${quiet}echo '{}' > "$rendition"; eval "$rendition_do"`);
    const acts = [
      `echo 'text/x-mine; charset=UTF-8' > "$typefile"`,
      'true',
      `echo '{"reason": "SourceCorrupt", "message": "torn"}' > "$errorfile"; exit 1`,
      'exit 7',
      'echo { > "$optionsfile"',
    ];
    expect(
      await run(
        main,
        acts.map((act) => ({ fmt: 'json', do: act })),
      ),
    ).toMatchObject([
      { file: { contentType: 'text/x-mine', charset: 'UTF-8' } },
      { file: { contentType: 'application/json' } },
      failure('SourceCorrupt', 'torn'),
      failure('GenericError', 'exited with code 7'),
      failure('GenericError', '$optionsfile'),
    ]);
  });

  test('runs a script that was saved on Windows', async () => {
    const [result] = await run(script('\uFEFF#!/bin/bash\r\nexec 2>/dev/null\r\nbasename "$0" > "$rendition"\r\n'), [
      {},
    ]);
    expect(textOf(result)).toBe('worker.sh\n');
  });

  test('refuses a script that is missing', () => {
    expect(() => shellScriptWorker('absent.sh')).toThrow('absent.sh');
  });
});
