import { setImmediate } from 'node:timers/promises';

const maxBatchSize = 256;

/** A batch of this size starts at once, even if none of its items is due yet. */
const flushThreshold = 32;

interface Buffered<Item> {
  items: Item[];
  /** The earliest deadline among the items. */
  dueAt: number;
  timer?: NodeJS.Timeout;
  start?: () => void;
}

/**
 * Groups items by key into batches, and handles each key's batches one at a time, in order. An item is delayed by at
 * most its `maxDelayMs`. Items added in the same iteration of the event loop share a batch. `handle` must not reject.
 */
export function createBatches<Item>(handle: (key: string, items: Item[]) => Promise<void>) {
  const buffers = new Map<string, Buffered<Item>>();

  function schedule(buffer: Buffered<Item>): void {
    const waitMs = buffer.items.length < flushThreshold ? buffer.dueAt - performance.now() : 0;
    clearTimeout(buffer.timer);
    if (waitMs < 1) buffer.start?.();
    else buffer.timer = setTimeout(() => buffer.start?.(), waitMs);
  }

  async function drain(key: string, buffer: Buffered<Item>): Promise<void> {
    while (buffer.items.length) {
      await new Promise<void>((start) => schedule(Object.assign(buffer, { start })));
      await setImmediate();
      const batch = buffer.items.splice(0, maxBatchSize);
      if (!buffer.items.length) buffer.dueAt = Infinity;
      await handle(key, batch);
    }
    buffers.delete(key);
  }

  return (key: string, item: Item, maxDelayMs: number): void => {
    const existing = buffers.get(key);
    const buffer = existing ?? { items: [], dueAt: Infinity };
    buffer.items.push(item);
    buffer.dueAt = Math.min(buffer.dueAt, performance.now() + maxDelayMs);
    buffers.set(key, buffer);
    if (existing) schedule(buffer);
    else void drain(key, buffer);
  };
}
