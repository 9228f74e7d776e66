import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import type { BlobStore } from '../../../shared/store/blob-store.js';
import type { RenditorClient } from '../../../shared/client/index.js';
import { every } from '../../../shared/every.js';
import { watchFor } from '../../../shared/store/notifier.js';
import { type Repository, topics } from '../store/repository.js';
import type { ParseInWorker } from './extract.js';
import { followResults, register } from './follow.js';
import { type Link, submitRuns } from './submit.js';

export interface Driving {
  repository: Repository;
  blobs: BlobStore;
  parseInWorker: ParseInWorker;
  clientFor: (orgId: string) => Promise<RenditorClient>;
  logger: Logger;
}

const retryMs = 1000;
/** An organisation's journal is followed for this long after its last run, for the results of abandoned ones. */
const lingerMs = 20 * 60_000;

async function orgsWithWork({ db }: Repository): Promise<string[]> {
  const rows = await db
    .selectFrom('library_orgs as org')
    .select('org_id')
    .where((eb) =>
      eb.or([
        eb.exists(eb.selectFrom('library_runs').select('id').whereRef('org_id', '=', 'org.org_id')),
        eb.exists(
          eb.selectFrom('library_batches').select('id').whereRef('org_id', '=', 'org.org_id').where('feeding', '=', 1),
        ),
      ]),
    )
    .execute();
  return rows.map((row) => row.org_id);
}

async function keepSubmitting(link: Link, signal: AbortSignal): Promise<void> {
  const look = async () => (await submitRuns(link, signal)) || undefined;
  while (!signal.aborted) await watchFor(link.repository.notifier, topics.work, look, Infinity, signal);
}

/** Submits and follows until either stops, so that both begin again from a fresh registration. */
async function serveOrg(
  { repository, blobs, parseInWorker, clientFor }: Driving,
  orgId: string,
  signal: AbortSignal,
): Promise<void> {
  const link = { repository, blobs, formats: repository.formats, parseInWorker, orgId, client: await clientFor(orgId) };
  await register(link, signal);
  const controller = new AbortController();
  const stop = (): void => controller.abort();
  setMaxListeners(0, controller.signal);
  signal.throwIfAborted();
  signal.addEventListener('abort', stop);
  const loops = [keepSubmitting(link, controller.signal), followResults(link, controller.signal)];
  try {
    await Promise.race(loops);
  } finally {
    stop();
    signal.removeEventListener('abort', stop);
    await Promise.allSettled(loops);
  }
}

/**
 * Drives compute for each organisation that has work. Every step is safe to repeat, so several coordinators do this at
 * once with no lease, and none waits for another that has died.
 */
export async function driveProcessing(driving: Driving, signal: AbortSignal): Promise<void> {
  const { repository, logger } = driving;
  const served = new Map<string, { controller: AbortController; ended: Promise<void>; neededAt: number }>();
  const report = (error: unknown): void => logger.warn({ err: error }, "the library's processing will be tried again");

  function serve(orgId: string) {
    const controller = new AbortController();
    const ended = every(retryMs, () => serveOrg(driving, orgId, controller.signal), report, controller.signal);
    return { controller, ended };
  }

  async function release(isDue: (neededAt: number) => boolean): Promise<void> {
    const due = [...served].filter(([, { neededAt }]) => isDue(neededAt));
    for (const [orgId, { controller }] of due) {
      controller.abort();
      served.delete(orgId);
    }
    await Promise.all(due.map(([, { ended }]) => ended));
  }

  async function look(): Promise<undefined> {
    for (const orgId of await orgsWithWork(repository)) {
      served.set(orgId, { ...(served.get(orgId) ?? serve(orgId)), neededAt: Date.now() });
    }
    await release((neededAt) => neededAt < Date.now() - lingerMs);
    return undefined;
  }

  await every(retryMs, () => watchFor(repository.notifier, topics.work, look, Infinity, signal), report, signal);
  await release(() => true);
}
