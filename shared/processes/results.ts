import type { RenditionResult, Task } from '../protocol/task.js';

const lastWordsMs = 1000;

export type Emit = (result: RenditionResult) => void;

/**
 * Yields what `produce` emits, and then throws what it threw. The producer never waits for the reader, so a slow upload
 * holds no worker process. A reader that leaves before the last result stops the producer.
 */
export async function* resultsOf(
  task: Task,
  signal: AbortSignal,
  produce: (emit: Emit, signal: AbortSignal) => Promise<void>,
): AsyncGenerator<RenditionResult> {
  signal.throwIfAborted();
  const open = new Set(task.renditions.map(({ index }) => index));
  const ready: (RenditionResult | 'end')[] = [];
  let wake = (): void => undefined;
  const push = (item: RenditionResult | 'end'): void => {
    ready.push(item);
    wake();
  };

  const stop = new AbortController();
  // With every result in, the producer is about to end by itself, and its warm process is worth keeping.
  const onAbort = (): void => void setTimeout(() => stop.abort(signal.reason), open.size ? 0 : lastWordsMs).unref();
  signal.addEventListener('abort', onAbort);
  const producing = produce((result) => {
    if (open.delete(result.index)) push(result);
  }, stop.signal);
  const ended = producing.catch(() => undefined).then(() => push('end'));
  try {
    for (let item = ready.shift(); item !== 'end'; item = ready.shift()) {
      if (item) yield item;
      else await new Promise<void>((resolve) => (wake = resolve));
    }
    if (!open.size) return;
    signal.throwIfAborted();
    await producing;
  } finally {
    if (open.size) stop.abort();
    await ended;
    signal.removeEventListener('abort', onAbort);
  }
}
