import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { describe, expect, it, vi } from 'vitest';
import { startServer } from '../../test/support/http-server.js';
import { testTransfer } from '../../test/support/transfer.js';
import { failureOf } from '../protocol/errors.js';
import { fileNameOf } from './headers.js';

const content = randomBytes(2_500_000);

it('saves the bytes with their type and name, over one connection', async () => {
  const headers = { 'content-type': 'image/png', 'content-disposition': 'attachment; filename="a b.png"' };
  const server = await startServer((_, response) => response.writeHead(200, headers).end(content));
  const { download } = testTransfer();
  for (let round = 0; round < 3; round++) {
    const { bytes, ...facts } = await download(server.url);
    expect(bytes.equals(content)).toBe(true);
    expect(facts).toEqual({ size: content.length, contentType: 'image/png', fileName: 'a b.png' });
  }
  expect(server.connections()).toBe(1);
});

it('sends a query byte for byte, encoding only what HTTP cannot carry', async () => {
  const server = await startServer((_, response) => response.end());
  await testTransfer().download(` ${server.url}/a%2Fb é?q=it's+%2f%2B&&e=&x="y"&n=é z#part\n`);
  expect(server.requests[0]?.url).toBe(`/a%2Fb%20%C3%A9?q=it's+%2f%2B&&e=&x="y"&n=%C3%A9%20z`);
});

describe('redirects', () => {
  it('keep credentials and headers within the first origin', async () => {
    const other = await startServer((_, response) => response.writeHead(303, { location: `${first.url}/back` }).end());
    const next = { '/a': '/b', '/b': `${other.url}/c` };
    const first = await startServer(({ url = '' }, response) =>
      url in next ? response.writeHead(302, { location: next[url as '/a'] }).end() : response.end('done'),
    );
    const headers = { 'X-Api-Key': 'key', Host: 'elsewhere', Range: 'bytes=1-2' };
    expect((await testTransfer().download(`http://me:p%40ss@${first.host}/a`, { headers })).size).toBe(4);
    const seen = [...first.requests, ...other.requests].map(({ url, headers }) => [
      url,
      headers.authorization,
      headers['x-api-key'],
    ]);
    const basic = `Basic ${btoa('me:p@ss')}`;
    expect(seen).toEqual([
      ['/a', basic, 'key'],
      ['/b', basic, 'key'],
      ['/back', undefined, undefined],
      ['/c', undefined, undefined],
    ]);
    expect(first.requests[0]?.headers).toMatchObject({ host: first.host });
    expect(first.requests[0]?.headers).not.toHaveProperty('range');
  });

  it.each([
    ['/again', 'redirects more than 10 times'],
    ['data:,a', 'not a valid http or https URL'],
  ])('to %s fail', async (location, message) => {
    const server = await startServer((_, response) => response.writeHead(302, { location }).end());
    await expect(testTransfer().download(server.url)).rejects.toThrow(message);
  });
});

describe('a permanent failure', () => {
  it.each([
    [404, 'sig=secret', '', '404 Not Found'],
    [501, 'sig=secret', '', '501'],
    [
      403,
      'se=2999-01-01&sig=secret',
      '<Code>AuthenticationFailed</Code>secret',
      'png: the server answered 403 Forbidden (AuthenticationFailed)',
    ],
    [403, 'se=2020-01-02T03%3A04%3A05Z&sig=secret', '', 'expired at 2020-01-02T03:04:05'],
    [403, 'X-Amz-Date=20200102T030405Z&X-Amz-Expires=60&X-Amz-Signature=secret', '', 'expired at 2020-01-02T03:05:05'],
    [403, 'Expires=1577934245&Signature=secret', '', 'expired at 2020-01-02T03:04:05'],
    [400, 'X-Amz-Signature=secret', '<Code>ExpiredToken</Code>', 'credentials have expired'],
  ])('%i for ?%s is named, and not retried', async (status, query, body, message) => {
    const server = await startServer((_, response) => response.writeHead(status).end(body));
    const error = await testTransfer()
      .download(`http://me:secret@${server.host}/a.png?${query}`)
      .catch((thrown) => thrown);
    expect(error.message).toContain(`Could not download the source from ${server.url}/a.png`);
    expect(error.message).toContain(message);
    expect(error.message).not.toContain('secret');
    expect([failureOf(error).errorReason, server.requests.length]).toEqual(['GenericError', 1]);
  });

  it('of a header that HTTP cannot carry sends nothing', async () => {
    const server = await startServer((_, response) => response.end());
    await expect(testTransfer().download(server.url, { headers: { a: 'b\r\nc: d' } })).rejects.toThrow(
      'invalid a header',
    );
    expect(server.requests).toEqual([]);
  });
});

describe('the size limit', () => {
  const refusal = { reason: 'SourceUnsupported', message: expect.stringContaining('limit of 100000 bytes') };

  it('is applied to the stated length, without waiting for the body', async () => {
    const server = await startServer((_, response) =>
      response.writeHead(200, { 'content-length': 100_001 }).flushHeaders(),
    );
    await expect(testTransfer().download(server.url, { maxBytes: 100_000 })).rejects.toMatchObject(refusal);
  });

  it('ends an answer of no stated length, and leaves no file', async () => {
    let closed = false;
    const server = await startServer((_, response) => response.on('close', () => (closed = true)).write(content));
    const { download, path } = testTransfer();
    await expect(download(server.url, { maxBytes: 100_000 })).rejects.toMatchObject(refusal);
    expect(existsSync(path)).toBe(false);
    await vi.waitUntil(() => closed, 30_000);
  });

  it('counts bytes as they are after decompression', async () => {
    const server = await startServer((_, response) =>
      response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(Buffer.alloc(100_001))),
    );
    await expect(testTransfer().download(server.url, { maxBytes: 100_000 })).rejects.toMatchObject(refusal);
    expect((await testTransfer().download(server.url, { maxBytes: 100_001 })).size).toBe(100_001);
  });

  it('applies to data URLs', async () => {
    await expect(testTransfer().download(`data:,${'a'.repeat(100_001)}`, { maxBytes: 100_000 })).rejects.toMatchObject(
      refusal,
    );
  });
});

describe('Content-Encoding', () => {
  it.each([
    ['gzip', gzipSync('<svg/>')],
    ['br', brotliCompressSync('<svg/>')],
    ['UTF-8', Buffer.from('<svg/>')],
  ])('%s gives the content', async (coding, body) => {
    const server = await startServer((_, response) =>
      response.writeHead(200, { 'content-encoding': coding }).end(body),
    );
    expect(String(await buffer(await testTransfer().open(server.url)))).toBe('<svg/>');
  });

  it('that is untrue is a corrupt source', async () => {
    const server = await startServer((_, response) =>
      response.writeHead(200, { 'content-encoding': 'gzip' }).end('<svg/>'),
    );
    await expect(testTransfer().download(server.url)).rejects.toMatchObject({ reason: 'SourceCorrupt' });
  });
});

describe('data URLs', () => {
  it.each([
    ['data:image/png;base64,/+8A', [0xff, 0xef, 0], 'image/png'],
    ['DATA:image/png; BASE64,_-\r\n8A', [0xff, 0xef, 0], 'image/png'],
    ['data:;base64,%2Fw%3D%3D', [0xff], undefined],
    ['data:;base64,/w', [0xff], undefined],
    ['data:;charset=latin1,%E9', [0xe9], 'text/plain;charset=latin1'],
    ['data:image/svg+xml,é 100% #f,0', [...Buffer.from('é 100% #f,0')], 'image/svg+xml'],
    ['data:,', [], undefined],
  ])('%j', async (url, bytes, contentType) => {
    expect(await testTransfer().download(url)).toEqual({ bytes: Buffer.from(bytes), size: bytes.length, contentType });
    expect(await buffer(await testTransfer().open(url))).toEqual(Buffer.from(bytes));
  });

  it.each(['data:image/png', 'data:;base64,a', 'data:;base64,ab!d', 'data:;base64,YQ==YQ=='])(
    '%s is corrupt',
    async (url) => {
      await expect(testTransfer().download(url)).rejects.toMatchObject({ reason: 'SourceCorrupt' });
    },
  );
});

it.each([
  ['inline', undefined],
  ['attachment; filename=my photo.jpg; size=1', 'my photo.jpg'],
  [`attachment; filename="e.jpg"; filename*=UTF-8''%C3%A9.jpg`, 'é.jpg'],
  [`attachment; filename*=iso-8859-1'fr'%E9.jpg`, 'é.jpg'],
  ['attachment; filename="Ã©.jpg"', 'é.jpg'],
  ['filename="a\\";b.jpg"', 'a";b.jpg'],
  ['attachment; filename="C:\\photos\\a.jpg"', 'a.jpg'],
  ['attachment; filename="../.."', undefined],
])('the name in %s is %s', (header, name) => expect(fileNameOf(header)).toBe(name));
