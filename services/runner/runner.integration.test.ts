import { pino } from 'pino';
import { expect, it, onTestFinished, vi } from 'vitest';
import { defaultLimits } from '../../shared/protocol/limits.js';
import { openDispatch } from '../../shared/queue/dispatch.js';
import { createMemoryQueue } from '../../shared/queue/queue.js';
import { openDatabase } from '../../shared/store/open.js';
import { openStore } from '../../shared/store/store.js';
import { describeEachDatabase, newDatabaseLocation } from '../../test/support/databases.js';
import { scratch } from '../../test/support/scratch.js';
import { until } from '../../test/support/until.js';
import { startRunner } from './runner.js';

describeEachDatabase('a runner', (dialect) => {
  it('keeps a job whose lease ran out in a stall, unless another has taken it', async () => {
    const database = await openDatabase(await newDatabaseLocation(dialect));
    const store = await openStore(database);
    const { client } = await store.clients.create({ name: 'app' });
    await store.register(client.id);
    const request = { renditions: [{}] };
    const job = { id: 'a', clientId: client.id, requestId: 'a', request, body: JSON.stringify(request) };
    await store.submit({ ...job, lane: 'fast', maxUnfinishedJobs: 1 });

    const select = vi.fn((_, signal) => new Promise((_, reject) => signal.addEventListener('abort', reject)));
    const workDirectory = scratch();
    const services = {
      store,
      workers: { select },
      limits: defaultLimits,
      workDirectory,
      observer: () => undefined,
      logger: pino({ level: 'silent' }),
    };
    const dispatch = await openDispatch(async () => createMemoryQueue(), console.error);
    const runner = startRunner(services, { dispatch, slots: { fast: 1, slow: 1, custom: 1 }, leaseMs: 3600_000 });
    onTestFinished(() => runner.drain(0).then(() => database.close()));
    await until(() => select.mock.calls.length);

    await database.tables().updateTable('jobs').set({ lease_until: 0 }).execute();
    const requeue = vi.spyOn(store.leases, 'requeue');
    await until(() => requeue.mock.calls.length);
    expect(await requeue.mock.results[0].value).toBe(0);
    expect(await store.leases.requeue('expired')).toBe(1);
  });
});
