import { afterAll, beforeAll, expect, test } from 'vitest';
import { rawClient } from '../support/raw-client.js';
import { scratch } from '../support/scratch.js';
import { serve } from '../support/service.js';

let service, client, raw;
beforeAll(async () => {
  service = await serve({ dataDir: scratch() });
  client = await service.client('large');
  raw = await rawClient(await service.credentials('raw'));
});
afterAll(() => service.stop());

const rendition = { fmt: 'text', embedBinaryLimit: 100 };
const chineseHost = Array.from({ length: 100_000 }, (_, index) => String.fromCharCode(0x4e00 + (index % 20_000))).join(
  '',
);

test.each([
  ['objects', { userData: Array(300_000).fill({}) }, 'limit of 250000 keys, strings, lists and objects'],
  ['keys', { userData: { ...Array(100_001).fill(1) } }, 'limit of 100000 keys'],
  ['numbers', { userData: Array(1_300_000).fill(1) }, 'limit of 1200000 values'],
  ['characters in a host name', { source: `http://${chineseHost}/` }, 'source: expected an http'],
])('a request with too many %s is refused', async (_, fields, message) => {
  const body = { source: 'data:,a', renditions: [rendition], ...fields };
  expect(await raw.call('POST', '/process', { body })).toMatchObject({
    status: 400,
    body: { message: expect.stringContaining(message) },
  });
});

test('large requests that wait for their turn all run, and are echoed whole', async () => {
  const sent = ['a', 'b', 'c'].map((letter) => letter.repeat(1e6));
  const jobs = sent.map((userData) =>
    client.process({ source: 'data:text/plain,hello', renditions: [rendition], userData }),
  );
  const events = (await Promise.all(jobs)).flat();
  expect(events.map(({ type }) => type)).toEqual(Array(3).fill('rendition_created'));
  for (const [index, { requestId }] of events.entries())
    expect((await client.job(requestId)).userData === sent[index]).toBe(true);
});

test('a zip of thousands of deep paths is checked to its last entry', async () => {
  const deep = Array.from({ length: 2000 }, (_, index) => `${index}${'/a'.repeat(2000)}`);
  const files = [...deep, '7.txt', '7'].map((path) => ({ url: 'data:,a', path }));
  const [event] = await client.process({ renditions: [{ ...rendition, fmt: 'zip', files }] });
  expect(event.errorMessage).toBe('files[2001]: "7" would be both a file and a folder');
});
