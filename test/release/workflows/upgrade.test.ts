import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { describeEachDatabase, newPostgresUrl } from '../../support/databases.js';
import { scratch } from '../../support/scratch.js';
import { serve } from '../../support/service.js';
import { until } from '../../support/until.js';
import { workflowClient } from '../../support/workflows.js';

// The workflow tables as version 1 of their schema wrote them. Never make these files anew: add a later version's.
const fixture = (name: string) => new URL(`../../fixtures/workflows/${name}`, import.meta.url);

async function restore(dialect: string) {
  const dataDir = scratch();
  if (dialect === 'sqlite') {
    copyFileSync(fixture('version-1.db'), join(dataDir, 'renditor.db'));
    return { dataDir };
  }
  const databaseUrl = await newPostgresUrl();
  const client = new pg.Client(databaseUrl);
  await client.connect();
  await client.query(readFileSync(fixture('version-1.sql'), 'utf8')).finally(() => client.end());
  return { dataDir, databaseUrl };
}

describeEachDatabase('the tables of version 1', (dialect) => {
  test('open, and their instance, which waits in a container within an AND split, completes', async () => {
    const service = await serve({ ...(await restore(dialect)), args: ['--library'] });
    onTestFinished(() => service.stop());
    const bob = await workflowClient(service, 'bob', '--org', 'acme', '--group', 'legal');
    const [{ id }] = await bob.instances('whole');
    const [member] = (await bob.get(id)).payloads;
    const found = await bob.get(`/etc/workflow/instances?payloadType=JCR_UUID&payload=${member.id}`);
    expect(found.instances.map((it) => it.id)).toContain(id);

    expect((await bob.act(await bob.item(id), { route: 'approve' })).status).toBe(200);
    await bob.completed(id);
    const steps = ['both', 'step:2', 'inner/step:1', 'inner/step:2', 'inner', 'both:join', 'step:4', 'last'];
    expect(await bob.passed(id)).toEqual(steps);
    expect((await bob.history(id)).at(-2).message).toBe('café approve by bob');

    await bob.launcher('folders', { ...(await bob.get('/etc/workflow/launchers/folders')), enabled: true });
    await bob.folder('new');
    expect(await until(async () => (await bob.instances('part'))[0])).toMatchObject({ modelVersion: 2 });
  });
});
