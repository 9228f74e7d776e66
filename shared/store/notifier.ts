/** Wakes those who wait for a change, in every process of the service. A wake-up is a hint: it can be lost or idle. */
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

/** How long a waiter trusts the notifier before it looks again by itself. */
const recheckMs = 2000;

/** Repeats `look` at each wake-up until it finds something. Undefined when the time is up or the signal aborts. */
export async function watchFor<Found>(
  notifier: Notifier,
  topic: string,
  look: () => Promise<Found | undefined>,
  waitMs: number,
  signal: AbortSignal,
): Promise<Found | undefined> {
  const deadline = Date.now() + waitMs;
  let wake = (): void => undefined;
  const onChange = (): void => wake();
  // Subscribed before the first look, so a change between a look and its wait is never missed.
  const unsubscribe = notifier.subscribe(topic, onChange);
  signal.addEventListener('abort', onChange);
  let timer: NodeJS.Timeout | undefined;
  try {
    for (;;) {
      const woken = new Promise<void>((resolve) => (wake = resolve));
      const found = await look();
      if (found !== undefined || signal.aborted || Date.now() >= deadline) return found;
      timer = setTimeout(onChange, Math.min(recheckMs, deadline - Date.now()));
      await woken;
      clearTimeout(timer);
    }
  } finally {
    unsubscribe();
    signal.removeEventListener('abort', onChange);
  }
}
