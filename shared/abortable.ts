import type PQueue from 'p-queue';

/** Stops waiting when the signal aborts. The work itself goes on, for whoever else awaits it. */
export function untilAborted<Value>(work: Promise<Value>, signal: AbortSignal | undefined): Promise<Value> {
  return new Promise((resolve, reject) => {
    const stop = (): void => reject(signal?.reason as Error);
    if (signal?.aborted) stop();
    signal?.addEventListener('abort', stop, { once: true });
    void work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', stop));
  });
}

/** Works through the items, that many at once. The first failure aborts the rest, and is thrown once all have stopped. */
export async function forEachConcurrently<Item>(
  items: Item[],
  atOnce: number,
  signal: AbortSignal,
  work: (item: Item, signal: AbortSignal) => Promise<void>,
): Promise<void> {
  const failed = new AbortController();
  const either = AbortSignal.any([signal, failed.signal]);
  const waiting = items.values();
  async function takeItems(): Promise<void> {
    for (const item of waiting) {
      if (either.aborted) return;
      await work(item, either).catch((error: unknown) => failed.abort(error));
    }
  }
  await Promise.all(Array.from({ length: atOnce }, takeItems));
  either.throwIfAborted();
}

/** Runs `work` in its turn. An abort ends the wait, but work that has begun keeps its place in the queue until it ends. */
export function runWhenFree<Value>(
  queue: PQueue,
  work: () => Promise<Value>,
  signal: AbortSignal,
  id?: string,
): Promise<Value> {
  const waiting = new AbortController();
  const stopWaiting = (): void => waiting.abort(signal.reason);
  if (signal.aborted) stopWaiting();
  signal.addEventListener('abort', stopWaiting);
  const begin = (): Promise<Value> => {
    signal.removeEventListener('abort', stopWaiting);
    return work();
  };
  return queue.add(begin, { id, signal: waiting.signal });
}
