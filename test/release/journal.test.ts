import { createParser } from 'eventsource-parser';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { describeEachDatabase, newPostgresUrl } from '../support/databases.js';
import { rawClient } from '../support/raw-client.js';
import { scratch } from '../support/scratch.js';
import { serve } from '../support/service.js';
import { until } from '../support/until.js';

/** A job whose renditions all fail at once, with no transfer. */
const instant = (count, userData = undefined) => ({
  source: 'data:,x',
  userData,
  renditions: Array.from({ length: count }, (_, n) => ({ fmt: 'none', n, embedBinaryLimit: 1 })),
});

describeEachDatabase('the journal', (dialect) => {
  let service;
  let made = 0;

  beforeAll(async () => {
    service = await serve({
      dataDir: scratch(),
      databaseUrl: dialect === 'postgres' ? await newPostgresUrl() : undefined,
    });
  });
  afterAll(() => service.stop());

  async function reader(events = 0) {
    const client = await rawClient(await service.credentials(`reader ${made++}`));
    const journal = await client.register();
    const add = (count, userData) => client.call('POST', '/process', { body: instant(count, userData) });
    if (events) await add(events);
    return { ...client, journal, add, entries: await client.read(journal, events) };
  }

  it('pages in order by its next links, and ends in a 204 that keeps the place', async () => {
    const { call, journal } = await reader(5);
    const pages = [await call('GET', `${journal}?limit=2&latest=false`)];
    while (pages.at(-1).status === 200) pages.push(await call('GET', pages.at(-1).next));
    expect(pages.map(({ body }) => body.events?.map(({ event }) => event.rendition.n))).toEqual([
      [0, 1],
      [2, 3],
      [4],
      undefined,
    ]);
    expect(pages[0].body._page).toEqual({ last: pages[0].body.events[1].position, count: 2 });
    expect(pages[0].next).toBe(`${new URL(journal).pathname}?since=${pages[0].body._page.last}&limit=2`);
    expect([pages[3].status, pages[3].headers.get('retry-after'), pages[3].next]).toEqual([204, '1', pages[2].next]);
  });

  it('begins where latest and seek say', async () => {
    const { call, read, journal, add, entries } = await reader(2);
    const end = await until(async () => {
      const page = await call('GET', `${journal}?latest=true`);
      return page.status === 204 && page.next;
    });
    expect((await call('GET', `${journal}?seek=-PT1H`)).body.events).toEqual(entries);
    expect((await call('GET', `${journal}?seek=-PT0.1S`)).next).toBe(end);
    await add(1, 'new');
    expect((await read(end, 1)).map(({ event }) => event.userData)).toEqual(['new']);
  });

  it('holds a poll until an event lands, and streams, resuming from Last-Event-ID', async () => {
    const { call, open, journal, add, entries } = await reader(2);
    const held = call('GET', `${journal}?since=${entries[1].position}&wait=30`);
    const stream = await open('GET', journal, {
      headers: { accept: 'text/event-stream', 'last-event-id': entries[0].position },
    });
    await add(1, 'late');
    const [late] = (await held).body.events;
    expect(late.event.userData).toBe('late');

    const messages = [];
    const parser = createParser({ onEvent: ({ id, data }) => messages.push([id, JSON.parse(data)]) });
    for await (const text of stream.body.pipeThrough(new TextDecoderStream())) {
      parser.feed(text);
      if (messages.length === 2) break;
    }
    expect(messages).toEqual([entries[1], late].map((entry) => [entry.position, entry]));
  });

  it('cuts a page by its size', async () => {
    const { call, read, journal, add } = await reader();
    await add(3, 'x'.repeat(600_000));
    await read(journal, 3);
    expect((await call('GET', journal)).body._page.count).toBe(2);
  });

  it("refuses bad parameters, and another client's token", async () => {
    const [own, stranger] = await Promise.all([reader(), reader()]);
    const queries = [
      'limit=0',
      'since=abc',
      'since=99',
      'seek=PT1H',
      'seek=-P',
      'seek=-PT1H&since=0',
      'latest=maybe',
      'wait=-1',
    ];
    const [foreign, ...answers] = await Promise.all([
      stranger.call('GET', own.journal),
      ...queries.map((query) => own.call('GET', `${own.journal}?${query}`)),
    ]);
    expect(answers.map(({ status, body }) => `${status} ${body.message.split(':')[0]}`)).toEqual(
      queries.map((query) => `400 ${query.split('=')[0]}`),
    );
    expect(foreign.status).toBe(403);
  });
});

it('answers 410 for a position past the retention, and drops its job', async ({ onTestFinished }) => {
  const service = await serve({ dataDir: scratch(), args: ['--retention', '1s'] });
  onTestFinished(() => service.stop());
  const client = await rawClient(await service.credentials('app'));
  const journal = await client.register();
  const start = (await client.call('GET', journal)).next;
  const { requestId } = (await client.call('POST', '/process', { body: instant(2) })).body;
  await until(async () => (await client.call('GET', `/jobs/${requestId}`)).status === 404);
  expect(await client.call('GET', start)).toMatchObject({ status: 410, body: expect.stringContaining('expired') });
  expect((await client.call('GET', journal)).status).toBe(204);
});
