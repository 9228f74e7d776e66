import { type DependencyList, useEffect, useMemo, useState } from 'react';
import { pause } from '../../../../shared/client/send.js';

export interface Loaded<Data> {
  data?: Data;
  /** The last try's failure. `data` may still hold what an earlier try gave. */
  error?: Error;
  reload: () => void;
}

interface LoadOptions<Data> {
  /** Loads again after this long while the tab is visible. A function of the last data may give undefined to stop. */
  everyMs?: number | ((data: Data | undefined, error: Error | undefined) => number | undefined);
  /** Goes on showing the old data while a change of `deps` loads, as suits a filter. */
  keep?: boolean;
}

/** Loads data, and again whenever `deps` change. An answer that has been overtaken is dropped. */
export function useLoad<Data>(
  load: (signal: AbortSignal) => Promise<Data>,
  deps: DependencyList,
  { everyMs, keep = false }: LoadOptions<Data> = {},
): Loaded<Data> {
  const subject = useMemo(() => ({}), deps);
  const [round, setRound] = useState(0);
  const [last, setLast] = useState<{ subject?: object; data?: Data; error?: Error }>({});

  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;

    async function loadAndRepeat(): Promise<void> {
      let data = last.subject === subject ? last.data : undefined;
      for (;;) {
        let error: Error | undefined;
        try {
          data = await load(signal);
        } catch (thrown) {
          error = thrown as Error;
        }
        signal.throwIfAborted();
        setLast({ subject, data, error });
        const waitMs = typeof everyMs === 'function' ? everyMs(data, error) : everyMs;
        if (waitMs === undefined) return;
        await pause(waitMs, signal);
        while (document.hidden) await pause(500, signal);
      }
    }

    // It rejects only when it is aborted.
    loadAndRepeat().catch(() => undefined);
    return () => controller.abort();
  }, [subject, round]);

  const current = last.subject === subject;
  return {
    data: current || keep ? last.data : undefined,
    error: current ? last.error : undefined,
    reload: () => setRound((before) => before + 1),
  };
}
