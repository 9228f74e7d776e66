import { useMemo } from 'react';
import { useLoad, useSession } from '../ui/index.js';

/** Long-polls a job until it ends. The polls start short, to show early progress, and grow to two seconds. */
export function useJob(id: string | undefined) {
  const { client } = useSession();
  const openedAt = useMemo(() => performance.now(), [id]);
  const waitSeconds = () => Math.min(2, 0.1 + Math.round((performance.now() - openedAt) / 1000) / 10);
  return useLoad(async (signal) => (id ? client.job(id, { wait: waitSeconds(), signal }) : undefined), [id], {
    intervalMs: (job, error) => {
      if (job?.finishedAt || !job) return undefined;
      return error ? 2000 : 20;
    },
  });
}
