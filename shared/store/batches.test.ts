import { expect, it } from 'vitest';
import { until } from '../../test/support/until.js';
import { createBatches } from './batches.js';

const hour = 3_600_000;

it('delays a batch until an item is due or the batch is large enough', async () => {
  const batches = [];
  const add = createBatches(async (key, items) => void batches.push(`${key}:${items.join('')}`));
  add('hurried', 1, hour);
  for (let count = 1; count < 32; count++) add('enough', 1, hour);
  add('tired', 1, 20);
  await until(() => batches.length === 1);
  add('hurried', 2, 0);
  add('enough', 2, hour);
  await until(() => batches.length === 3);
  expect(batches).toEqual(['tired:1', 'hurried:12', `enough:${'1'.repeat(31)}2`]);
});

it('handles one batch of a key at a time, in order', async () => {
  const gates = [];
  const add = createBatches((_, items) => new Promise((open) => gates.push({ items, open })));
  for (let item = 0; item < 300; item++) add('key', item, 0);
  await until(() => gates.length);
  add('key', 300, hour);
  expect(gates).toHaveLength(1);
  gates[0].open();
  await until(() => gates.length === 2);
  expect(gates.flatMap(({ items }) => items)).toEqual([...Array(301).keys()]);
});
