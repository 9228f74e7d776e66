import { useMemo } from 'react';
import { useLoad, useSession } from '../ui/index.js';

/** A job, kept current until it ends. Each poll is held until then, or for a time that grows as the wait goes on. */
export function useJob(id: string | undefined) {
  const { client } = useSession();
  const openedAt = useMemo(() => performance.now(), [id]);
  const holdSeconds = () => Math.min(2, 0.1 + Math.round((performance.now() - openedAt) / 1000) / 10);
  return useLoad(async (signal) => (id ? client.job(id, { wait: holdSeconds(), signal }) : undefined), [id], {
    everyMs: (job, error) => {
      if (job?.finishedAt || !job) return undefined;
      return error ? 2000 : 20;
    },
  });
}
