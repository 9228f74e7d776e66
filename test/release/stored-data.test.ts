import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { expect, it, onTestFinished } from 'vitest';
import { RenditorClient } from '../../shared/client/index.js';
import { describeEachDatabase, newPostgresUrl } from '../support/databases.js';
import { scratch } from '../support/scratch.js';
import { renditor, serve } from '../support/service.js';

const fixture = (name) => join(import.meta.dirname, '../fixtures/compute', name);
const expected = JSON.parse(readFileSync(fixture('expected.json'), 'utf8'));

async function restore(dialect) {
  const dataDir = scratch();
  if (dialect === 'sqlite') {
    copyFileSync(fixture('version-1.sqlite'), join(dataDir, 'renditor.db'));
    return { dataDir };
  }
  const databaseUrl = await newPostgresUrl();
  const database = new pg.Client(databaseUrl);
  await database.connect();
  await database.query(readFileSync(fixture('version-1.sql'), 'utf8')).finally(() => database.end());
  return { dataDir, databaseUrl };
}

describeEachDatabase('the state of schema version 1', (dialect) => {
  it('opens whole, and its unfinished jobs go on', async () => {
    const service = await serve({ ...(await restore(dialect)), args: ['--retention', '36500d'] });
    onTestFinished(() => service.stop());
    const client = new RenditorClient({ ...expected.credentials, url: service.url });

    expect(JSON.parse((await renditor(['clients', 'list', '--json', ...service.state])).stdout)).toMatchObject([
      { name: 'kept', orgId: 'fixture@AdobeOrg', groups: ['editors'], state: 'active' },
      { name: 'gone', state: 'revoked' },
    ]);
    for (const job of expected.jobs) expect(await client.job(job.requestId)).toMatchObject(job);
    expect(await client.submit(expected.firstRequest, { idempotencyKey: 'first' })).toBe('ended');
    const { url, secret, position } = expected.webhook;
    expect(await client.json('PUT', '/webhook', { json: { url } })).toMatchObject({ secret, position });

    const entries = [];
    for await (const entry of client.events()) if (entries.push(entry) === 6) break;
    expect(entries.slice(0, 4)).toMatchObject(expected.events);
    expect(
      entries
        .slice(4)
        .map(({ event }) => `${event.type} ${event.requestId} ${event.rendition.fmt}`)
        .sort(),
    ).toEqual(['rendition_created half-done jpg', 'rendition_created queued webp']);
    expect(await client.stats()).toMatchObject({ queued: 0, running: 0 });
  });
});
