import { setImmediate as nextTurn } from 'node:timers/promises';

const largestBatch = 256;

/** So many items are worth a batch, however long they could wait. */
const enoughToStart = 32;

interface Line<Item> {
  items: Item[];
  /** When the least patient item is due. */
  dueAt: number;
  timer?: NodeJS.Timeout;
  start?: () => void;
}

/**
 * Gathers items into batches, one batch at a time for each key, in order. An item waits for company for as long as its
 * patience lasts, and always for those that come in the same turn of the event loop. `handle` must not reject.
 */
export function createBatches<Item>(handle: (key: string, items: Item[]) => Promise<void>) {
  const lines = new Map<string, Line<Item>>();

  function schedule(line: Line<Item>): void {
    const waitMs = line.items.length < enoughToStart ? line.dueAt - performance.now() : 0;
    clearTimeout(line.timer);
    if (waitMs < 1) line.start?.();
    else line.timer = setTimeout(() => line.start?.(), waitMs);
  }

  async function drain(key: string, line: Line<Item>): Promise<void> {
    while (line.items.length) {
      await new Promise<void>((start) => schedule(Object.assign(line, { start })));
      await nextTurn();
      const batch = line.items.splice(0, largestBatch);
      if (!line.items.length) line.dueAt = Infinity;
      await handle(key, batch);
    }
    lines.delete(key);
  }

  return (key: string, item: Item, patienceMs: number): void => {
    const known = lines.get(key);
    const line = known ?? { items: [], dueAt: Infinity };
    line.items.push(item);
    line.dueAt = Math.min(line.dueAt, performance.now() + patienceMs);
    lines.set(key, line);
    if (known) schedule(line);
    else void drain(key, line);
  };
}
