import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { createLocalNotifier } from '../../../shared/store/notifier.js';
import { shareAddresses } from './addresses.js';

it('keeps the newest addresses when an earlier reading is slow', async () => {
  const rows = [];
  let delay;
  const settings = {
    get: async () => undefined,
    async startingWith() {
      const read = [...rows];
      await delay;
      return read;
    },
  };
  const notifier = createLocalNotifier();
  const addresses = { publicUrl: '', outbound: { allowHosts: [], allowPrefixes: [] } };
  const config = { role: 'runner', databaseUrl: 'postgres://' };
  await shareAddresses(config, { settings, notifier }, addresses, { onClose: () => undefined });
  async function announce(prefix: string) {
    rows.push({ name: `blob-store:${prefix}`, value: String(Date.now() + 3600_000) });
    notifier.notify('addresses');
    await nextTurn();
  }

  let answer;
  delay = new Promise((resolve) => (answer = resolve));
  await announce('first');
  delay = undefined;
  await announce('second');
  answer();
  await nextTurn();
  expect(addresses.outbound.allowPrefixes).toEqual(['first', 'second']);
});
