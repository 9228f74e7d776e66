import { useEffect, useRef, useState } from 'react';
import {
  type JournalEntry,
  type RenditionEvent,
  type RenditorClient,
  RenditorError,
} from '../../../../shared/client/index.js';
import { useSession } from '../ui/index.js';

export const maxShown = 200;
const recentCount = 50;

export type Entry = JournalEntry<RenditionEvent>;

/** A position shortly before the journal's end. Positions are consecutive, but only the console may rely on that. */
async function recentPosition(client: RenditorClient, signal: AbortSignal): Promise<string> {
  return String(Math.max(0, Number(await client.position({ signal })) - recentCount));
}

/** The newest events, newest first. After a pause it goes on from where it stopped. */
export function useTail(paused: boolean) {
  const { client } = useSession();
  const [entries, setEntries] = useState<Entry[]>();
  const [failure, setFailure] = useState<{ error: unknown; retrying: boolean }>();
  const [reloadCount, setReloadCount] = useState(0);
  const position = useRef<string>(undefined);

  useEffect(() => {
    if (paused) return;
    const controller = new AbortController();
    const { signal } = controller;

    async function read(since: string | undefined): Promise<void> {
      const onRetry = (error: unknown) => setFailure({ error, retrying: true });
      const onPoll = () => {
        setFailure(undefined);
        setEntries((shown) => shown ?? []);
      };
      try {
        for await (const entry of client.events({ since, signal, onRetry, onPoll })) {
          position.current = entry.position;
          setEntries((shown = []) => [entry, ...shown.slice(0, maxShown - 1)]);
        }
      } catch (error) {
        // The position has expired, so every remaining event is newer and reading can start at the oldest.
        if (since && error instanceof RenditorError && error.status === 410) return read(undefined);
        throw error;
      }
    }

    Promise.resolve(position.current ?? recentPosition(client, signal))
      .then(read)
      .catch((error: unknown) => signal.aborted || setFailure({ error, retrying: false }));
    return () => controller.abort();
  }, [client, paused, reloadCount]);

  function restart(): void {
    position.current = undefined;
    setEntries(undefined);
    setFailure(undefined);
    setReloadCount(reloadCount + 1);
  }

  return { entries, failure, restart };
}
