import { expect, onTestFinished, test } from 'vitest';
import { openApiChecker } from '../../support/openapi.js';
import { scratch } from '../../support/scratch.js';
import { serve } from '../../support/service.js';
import { workflowClient } from '../../support/workflows.js';

test('every workflow route answers as /openapi.json says', async () => {
  const service = await serve({ dataDir: scratch(), args: ['--library'] });
  onTestFinished(() => service.stop());
  const ann = await workflowClient(service, 'ann');
  const api = await openApiChecker(service.url);
  async function call(method: string, path: string, body?: object) {
    const text = await (await api.check(method, await ann.open(method, path, { body }))).text();
    return text && JSON.parse(text);
  }

  const steps = [
    { id: 'a', description: 'Look', participant: 'ann', timeout: '1d' },
    { container: 'request-review' },
    { goto: 'a' },
  ];
  const launcher = { model: 'request-review', events: 'NODE_ADDED', when: { not: 'payload.size > 1' } };
  for (const [kind, body] of [
    ['models', { steps }],
    ['launchers', launcher],
  ] as const) {
    const { id } = await call('POST', `/etc/workflow/${kind}`, { name: 'one', ...body });
    await call('POST', `/etc/workflow/${kind}`, { name: 'one', ...body });
    await call('PUT', `/etc/workflow/${kind}/two`, await call('GET', id));
    await call('GET', `/etc/workflow/${kind}`);
    await call('POST', id, body);
    await call('DELETE', id);
    await call('GET', id);
  }
  for (const method of ['GET', 'POST']) await call(method, '/etc/workflow/webhook-secret');

  const { id } = await call('POST', '/etc/workflow/instances', { model: 'two', payload: '/content/dam' });
  const { items } = await call('GET', '/bin/workflow/inbox');
  for (const route of ['complete', 'complete']) await call('POST', '/bin/workflow/inbox', { item: items[0].id, route });
  for (const body of [{ state: 'SUSPENDED' }, { action: 'RESTART' }, { state: 'RUNNING' }])
    await call('POST', id, body);
  for (const path of [id, `${id}/history`, '/etc/workflow/instances', '/bin/workflow/participants'])
    await call('GET', path);
  for (const end of ['.json', '.RUNNING.json']) await call('GET', `/etc/workflow/instances${end}`);
  expect(await call('DELETE', '/etc/workflow/instances?endedBefore=2999-01-01')).toEqual({ removed: 1 });
  expect(api.unseen('Workflow models', 'Workflows')).toEqual([]);
});
