import { execFileSync } from 'node:child_process';
import { createHash, randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import { startServer } from '../../test/support/http-server.js';
import { has } from '../../test/support/requirements.js';
import { fileOf, runWorker } from '../../test/support/run-worker.js';
import { scratch } from '../../test/support/scratch.js';
import { main } from './index.js';
import { centralDirectory, localHeader } from './zip-records.js';

const run = async (instructions, options = {}) =>
  (await runWorker(main, undefined, [{ fmt: 'zip', ...instructions }], options))[0];

const sha1 = (bytes) => createHash('sha1').update(bytes).digest('hex');
const inline = (path, text = 'x') => ({ path, url: `data:,${text}` });

/** Python's reader, which checks each header and CRC. It gives each entry's name, size, method and hash. */
function entriesOf(path) {
  const script = `
import hashlib, json, sys, zipfile
z = zipfile.ZipFile(sys.argv[1])
print(json.dumps([[i.filename, i.file_size, i.compress_type, i.file_size < 1e9 and hashlib.sha1(z.read(i)).hexdigest()] for i in z.infolist()]))`;
  return JSON.parse(execFileSync('python3', ['-c', script, path], { encoding: 'utf8' }));
}

test.runIf(has('python3'))(
  'a zip holds each file, with UTF-8 names, and has the same bytes however they arrived',
  async () => {
    const noise = createHash('shake256', { outputLength: 1_500_000 }).digest();
    const prose = Buffer.from(Array.from({ length: 300_000 }, (_, index) => `line ${index}`).join('\n'));
    const bodies = { '/a/caf%C3%A9.jpg?sig=1': noise, '/prose': prose, '/empty': Buffer.alloc(0) };
    const server = await startServer(async (request, response) => {
      const body = bodies[request.url];
      for (let at = 0; at < body.length; await setImmediate())
        response.write(body.subarray(at, (at += randomInt(1, 90_000))));
      response.end();
    });
    const files = [
      `${server.url}/a/caf%C3%A9.jpg?sig=1`,
      { url: `${server.url}/prose`, path: '/資料\\notes.txt' },
      { url: `${server.url}/empty`, path: 'folder/' },
      inline('./a..b', 'hi'),
      inline('fifth'),
    ];
    const build = async () => fileOf(await run({ files }, { allowHosts: [server.host] }));
    const zip = await build();
    expect(zip.contentType).toBe('application/zip');
    expect(entriesOf(zip.path)).toEqual([
      ['café.jpg', noise.length, 0, sha1(noise)],
      ['資料/notes.txt', prose.length, 8, sha1(prose)],
      ['folder/empty', 0, 0, sha1('')],
      ['a..b', 2, 0, sha1('hi')],
      ['fifth', 1, 0, sha1('x')],
    ]);
    const bytes = readFileSync(zip.path);
    expect([bytes.readUInt32LE(14), bytes.readUInt32LE(22)]).toEqual([crc32(noise), noise.length]);
    expect(sha1(readFileSync((await build()).path))).toBe(sha1(bytes));
  },
);

test.runIf(has('python3'))('ZIP64 records describe an entry over 4 GB, and one that lies beyond it', async () => {
  const huge = { name: Buffer.from('huge'), deflated: false, crc: 0, size: 5e9, packedSize: 5e9, offset: 0 };
  const late = {
    ...huge,
    name: Buffer.from('late'),
    crc: crc32('x'),
    size: 1,
    packedSize: 1,
    offset: 5e9 + localHeader(huge).length,
  };
  const ending = Buffer.concat([localHeader(late), Buffer.from('x')]);
  // The huge entry's data is a hole in a sparse file.
  const path = join(scratch(), 'sparse.zip');
  const file = await open(path, 'w');
  await file.writev([localHeader(huge)], 0);
  await file.writev([ending, centralDirectory([huge, late], late.offset + ending.length)], late.offset);
  await file.close();
  expect(entriesOf(path)).toEqual([
    ['huge', 5e9, 0, false],
    ['late', 1, 0, sha1('x')],
  ]);
});

test.runIf(has('python3'))('duplicate: ignore keeps the first of each path', async () => {
  const zip = fileOf(await run({ files: [inline('a', '1'), inline('/a', '2')], duplicate: 'ignore' }));
  expect(entriesOf(zip.path)).toEqual([['a', 1, 0, sha1('1')]]);
});

test.each([
  [['Logo.png', 'other', 'logo.PNG'], ['"Logo.png" and "logo.PNG"']],
  [['Print/a', 'print/a'], ['"Print/a" and "print/a"']],
  [['É', 'e\u0301'], ['"É" and "e\u0301"']],
  [['ΟΔΟΣ', 'οδοσ'], ['"ΟΔΟΣ" and "οδοσ"']],
  [['print/a', 'Print'], ['"Print" and "print/a"']],
  [['Print/a', 'print/b', 'e', 'é', 'printer'], []],
])('of the paths %j, those that differ only in case are kept, with a warning', async (paths, pairs) => {
  const result = await run({ files: paths.map((path) => inline(path)), duplicate: 'ignore' });
  expect(result.warnings ?? []).toEqual(
    pairs.map((pair) => ({ code: 'PathsDifferOnlyInCase', message: expect.stringContaining(pair) })),
  );
  for (const path of paths) expect(readFileSync(fileOf(result).path).includes(path)).toBe(true);
});

test.each([
  ...['../a', 'a/../../b', '..\\a', 'C:\\a', '.. /a'].map((path) => [[inline(path)], 'climbs out']),
  [[inline('a\0.txt')], 'control character'],
  [[inline('.')], 'names no file'],
  [[inline('é'), inline('e\u0301')], 'files[1]: duplicate path'],
  [[inline('a'), inline('a/b')], 'both a file and a folder'],
  [[inline('a/b'), inline('a')], 'both a file and a folder'],
  [[], 'at least one file'],
  [['a', 'b', 'c'].map((path) => inline(path)), 'limit of 2'],
  [[inline('a', '123456'), inline('b', '123456')], 'limit of 10 bytes'],
])('%j is refused: %s', async (files, message) => {
  const result = await run({ files }, { limits: { zipEntries: 2, sourceBytes: 10 } });
  expect(result).toMatchObject({ errorReason: 'GenericError', errorMessage: expect.stringContaining(message) });
});

test('an entry that cannot be fetched is named, without its signature', async () => {
  const server = await startServer((_, response) => response.writeHead(404).end());
  const files = [inline('first'), `${server.url}/gone.jpg?sig=secret`, inline('last')];
  const { errorMessage } = await run({ files }, { allowHosts: [server.host] });
  expect(errorMessage).toMatch(/zip entry gone\.jpg.*404/);
  expect(errorMessage).not.toContain('secret');
});

test('entries pass the outbound address check', async () => {
  const server = await startServer((_, response) => response.end('private'));
  expect(await run({ files: [`${server.url}/a`] })).toMatchObject({ ok: false });
  expect(server.requests).toEqual([]);
});
