import { expect, test } from 'vitest';
import { largePayloadBytes, throttleLargePayload } from './large-payloads.js';

test("a client's large steps run one at a time, and hold back neither small steps nor other clients", async () => {
  const order: string[] = [];
  async function step(name: string, key: string, bytes = largePayloadBytes) {
    await throttleLargePayload(key, bytes);
    order.push(name);
    if (name === 'first') setImmediate(() => order.push('event loop'));
  }
  await Promise.all([step('first', 'a'), step('second', 'a'), step('other', 'b'), step('small', 'a', 1)]);
  expect(order).toEqual(['small', 'first', 'other', 'event loop', 'second']);
});
