/** Publishes change notifications to every process of the service. A notification can be lost or spurious. */
export interface Notifier {
  /** Call it after the commit. */
  notify(topic: string): void;
  /** Returns the function that ends the subscription. */
  subscribe(topic: string, listener: () => void): () => void;
}

export function createLocalNotifier(): Notifier & { notifyAll(): void } {
  const listeners = new Map<string, Set<() => void>>();
  const notify = (topic: string): void => {
    for (const listener of [...(listeners.get(topic) ?? [])]) listener();
  };
  return {
    notify,
    notifyAll: () => [...listeners.keys()].forEach(notify),
    subscribe(topic, listener) {
      const set = listeners.get(topic) ?? new Set();
      listeners.set(topic, set.add(listener));
      return () => {
        if (set.delete(listener) && !set.size) listeners.delete(topic);
      };
    },
  };
}

/** A waiter also polls at this interval, in case a notification was lost. */
const pollIntervalMs = 2000;

/** Calls `check` at each notification until it returns a value. Returns undefined on timeout or abort. */
export async function watchFor<Found>(
  notifier: Notifier,
  topic: string,
  check: () => Promise<Found | undefined>,
  waitMs: number,
  signal: AbortSignal,
): Promise<Found | undefined> {
  const deadline = Date.now() + waitMs;
  let wake = (): void => undefined;
  const onChange = (): void => wake();
  // Subscribing before the first check means that no change between a check and the wait is missed.
  const unsubscribe = notifier.subscribe(topic, onChange);
  signal.addEventListener('abort', onChange);
  let timer: NodeJS.Timeout | undefined;
  try {
    for (;;) {
      const woken = new Promise<void>((resolve) => (wake = resolve));
      const found = await check();
      if (found !== undefined || signal.aborted || Date.now() >= deadline) return found;
      timer = setTimeout(onChange, Math.min(pollIntervalMs, deadline - Date.now()));
      await woken;
      clearTimeout(timer);
    }
  } finally {
    unsubscribe();
    signal.removeEventListener('abort', onChange);
  }
}
