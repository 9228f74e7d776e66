import { expect, it } from 'vitest';
import { runWithFaults } from '../support/fault-run.js';
import { postgresBin } from '../support/postgres.js';
import { scratch } from '../support/scratch.js';

const short = { jobs: 200, seed: 7, leaseSeconds: 3, stallMs: 1000 };
const blobFaults = ['blob store: 500', 'blob store: reset', 'blob store: stall'];

it.skipIf(!postgresBin())('a cluster keeps its promises while its parts die', { timeout: 300_000 }, async () => {
  const { events, injected, problems } = await runWithFaults({
    ...short,
    mode: 'cluster',
    directory: scratch(),
    faults: 5,
  });
  expect(problems).toEqual([]);
  expect(events).toBe(600);
  expect(Object.keys(injected).sort()).toEqual([
    'PostgreSQL restarted',
    ...blobFaults,
    'coordinator killed',
    'coordinator paused',
    'runner killed',
    'runner paused',
  ]);
});

it('the embedded service keeps them too', { timeout: 300_000 }, async () => {
  const { events, injected, problems } = await runWithFaults({
    ...short,
    mode: 'embedded',
    directory: scratch(),
    faults: 2,
  });
  expect(problems).toEqual([]);
  expect(events).toBe(600);
  expect(Object.keys(injected).sort()).toEqual([...blobFaults, 'service killed', 'service paused']);
});
