import { type DependencyList, useEffect, useMemo, useState } from 'react';
import { pause } from '../../../../shared/client/send.js';

export interface Loaded<Data> {
  data?: Data;
  /** The last attempt's error. `data` may still hold an earlier result. */
  error?: Error;
  reload: () => void;
}

interface LoadOptions<Data> {
  /** Loads again after this long while the tab is visible. A function of the last data may give undefined to stop. */
  intervalMs?: number | ((data: Data | undefined, error: Error | undefined) => number | undefined);
  /** Keeps showing the old data while a change of `deps` loads, which suits a filter. */
  keep?: boolean;
}

/** Loads data, and reloads it whenever `deps` change. The result of an outdated load is dropped. */
export function useLoad<Data>(
  load: (signal: AbortSignal) => Promise<Data>,
  deps: DependencyList,
  { intervalMs, keep = false }: LoadOptions<Data> = {},
): Loaded<Data> {
  const depsKey = useMemo(() => ({}), deps);
  const [reloadCount, setReloadCount] = useState(0);
  const [last, setLast] = useState<{ depsKey?: object; data?: Data; error?: Error }>({});

  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;

    async function loadAndRepeat(): Promise<void> {
      let data = last.depsKey === depsKey ? last.data : undefined;
      for (;;) {
        let error: Error | undefined;
        try {
          data = await load(signal);
        } catch (thrown) {
          error = thrown as Error;
        }
        signal.throwIfAborted();
        setLast({ depsKey, data, error });
        const waitMs = typeof intervalMs === 'function' ? intervalMs(data, error) : intervalMs;
        if (waitMs === undefined) return;
        await pause(waitMs, signal);
        while (document.hidden) await pause(500, signal);
      }
    }

    // It rejects only when it is aborted.
    loadAndRepeat().catch(() => undefined);
    return () => controller.abort();
  }, [depsKey, reloadCount]);

  const current = last.depsKey === depsKey;
  return {
    data: current || keep ? last.data : undefined,
    error: current ? last.error : undefined,
    reload: () => setReloadCount((before) => before + 1),
  };
}
