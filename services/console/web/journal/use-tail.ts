import { useEffect, useRef, useState } from 'react';
import {
  type JournalEntry,
  type RenditionEvent,
  type RenditorClient,
  RenditorError,
} from '../../../../shared/client/index.js';
import { useSession } from '../ui/index.js';

export const mostShown = 200;
const recentCount = 50;

export type Entry = JournalEntry<RenditionEvent>;

/** A little before the journal's end. Positions count up by one, which only the service's own page may rely on. */
async function recentPosition(client: RenditorClient, signal: AbortSignal): Promise<string> {
  return String(Math.max(0, Number(await client.position({ signal })) - recentCount));
}

/** The newest events, newest first. After a pause it goes on from where it stopped. */
export function useTail(paused: boolean) {
  const { client } = useSession();
  const [entries, setEntries] = useState<Entry[]>();
  const [trouble, setTrouble] = useState<{ error: unknown; passing: boolean }>();
  const [round, setRound] = useState(0);
  const position = useRef<string>(undefined);

  useEffect(() => {
    if (paused) return;
    const controller = new AbortController();
    const { signal } = controller;

    async function read(since: string | undefined): Promise<void> {
      const onRetry = (error: unknown) => setTrouble({ error, passing: true });
      const onPoll = () => {
        setTrouble(undefined);
        setEntries((shown) => shown ?? []);
      };
      try {
        for await (const entry of client.events({ since, signal, onRetry, onPoll })) {
          position.current = entry.position;
          setEntries((shown = []) => [entry, ...shown.slice(0, mostShown - 1)]);
        }
      } catch (error) {
        // That position has expired, so all that is kept is newer.
        if (since && error instanceof RenditorError && error.status === 410) return read(undefined);
        throw error;
      }
    }

    Promise.resolve(position.current ?? recentPosition(client, signal))
      .then(read)
      .catch((error: unknown) => signal.aborted || setTrouble({ error, passing: false }));
    return () => controller.abort();
  }, [client, paused, round]);

  function restart(): void {
    position.current = undefined;
    setEntries(undefined);
    setTrouble(undefined);
    setRound(round + 1);
  }

  return { entries, trouble, restart };
}
