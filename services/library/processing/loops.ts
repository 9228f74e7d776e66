import { setMaxListeners } from 'node:events';
import PQueue from 'p-queue';
import type { Logger } from 'pino';
import type { BlobStore } from '../../../shared/store/blob-store.js';
import type { RenditorClient } from '../../../shared/client/index.js';
import { every } from '../../../shared/every.js';
import { watchFor } from '../../../shared/store/notifier.js';
import { type Repository, topics } from '../store/repository.js';
import type { ParseInWorker } from './read-result.js';
import { followResults, register } from './follow.js';
import { type ComputeConnection, submitRuns } from './submit.js';

export interface ProcessingDependencies {
  repository: Repository;
  blobs: BlobStore;
  parseInWorker: ParseInWorker;
  clientFor: (orgId: string) => Promise<RenditorClient>;
  logger: Logger;
}

const retryMs = 1000;
/** An organisation's journal is read for this long after its last run, to delete what abandoned jobs still upload. */
const idleMs = 20 * 60_000;

/** A document of this size is parsed in well under a second. */
const maxSmallDocumentBytes = 512 * 1024;

/**
 * Lets large documents use only one of the parser's processes, so that small ones never wait behind them. An
 * organisation parses one document at a time, so those with large ones take turns.
 */
function withOneLargeAtATime(parse: ParseInWorker): ParseInWorker {
  const large = new PQueue({ concurrency: 1 });
  return (kind, bytes, signal) =>
    bytes.length <= maxSmallDocumentBytes
      ? parse(kind, bytes, signal)
      : large.add(() => parse(kind, bytes, signal), { signal });
}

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

async function keepSubmitting(connection: ComputeConnection, signal: AbortSignal): Promise<void> {
  const poll = async () => (await submitRuns(connection, signal)) || undefined;
  while (!signal.aborted) await watchFor(connection.repository.notifier, topics.work, poll, Infinity, signal);
}

/** Submits runs and reads results until either loop stops. The caller then restarts both, with a new registration. */
async function serveOrg(
  { repository, blobs, parseInWorker, clientFor }: ProcessingDependencies,
  orgId: string,
  signal: AbortSignal,
): Promise<void> {
  const connection = {
    repository,
    blobs,
    formats: repository.formats,
    parseInWorker,
    orgId,
    client: await clientFor(orgId),
    signal,
  };
  await register(connection, signal);
  const controller = new AbortController();
  const stop = (): void => controller.abort();
  setMaxListeners(0, controller.signal);
  signal.throwIfAborted();
  signal.addEventListener('abort', stop);
  const loops = [keepSubmitting(connection, controller.signal), followResults(connection, controller.signal)];
  try {
    await Promise.race(loops);
  } finally {
    stop();
    signal.removeEventListener('abort', stop);
    await Promise.allSettled(loops);
  }
}

/**
 * Runs the processing of each organisation that has work. Every step is idempotent, so several coordinators can do this
 * at once without a lease, and none has to wait for one that has crashed.
 */
export async function runProcessingLoops(given: ProcessingDependencies, signal: AbortSignal): Promise<void> {
  const dependencies = { ...given, parseInWorker: withOneLargeAtATime(given.parseInWorker) };
  const { repository, logger } = dependencies;
  const served = new Map<string, { controller: AbortController; ended: Promise<void>; neededAt: number }>();
  const report = (error: unknown): void => logger.warn({ err: error }, "the library's processing will be tried again");

  function serve(orgId: string) {
    const controller = new AbortController();
    const ended = every(retryMs, () => serveOrg(dependencies, orgId, controller.signal), report, controller.signal);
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

  async function poll(): Promise<undefined> {
    for (const orgId of await orgsWithWork(repository)) {
      served.set(orgId, { ...(served.get(orgId) ?? serve(orgId)), neededAt: Date.now() });
    }
    await release((neededAt) => neededAt < Date.now() - idleMs);
    return undefined;
  }

  await every(retryMs, () => watchFor(repository.notifier, topics.work, poll, Infinity, signal), report, signal);
  await release(() => true);
}
