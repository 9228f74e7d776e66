import type { BlobStore } from '../../../shared/store/blob-store.js';
import { type ProcessRequest, type RenditorClient, RenditorError } from '../../../shared/client/index.js';
import { TimeSlice } from '../../../shared/time-slice.js';
import { libraryActor, type Repository, topics } from '../store/repository.js';
import { startNextAssets, batchesWithRoom } from './batches.js';
import type { ResultDependencies } from './read-result.js';
import { type Run, runOf, targetKey, urlSeconds } from './runs.js';
import { failRun } from './apply-result.js';

/** What one organisation's processing needs, including its compute client. */
export interface ComputeConnection extends ResultDependencies {
  repository: Repository;
  orgId: string;
  client: RenditorClient;
  /** Aborts when the organisation is no longer served. It ends a transaction's wait for a path lock. */
  signal: AbortSignal;
}

const maxRunsPerSubmit = 32;

function requestOf({ id, source, plan }: Run, blobs: BlobStore): ProcessRequest {
  const signing = { expiresInSeconds: urlSeconds };
  return {
    source: { url: blobs.getUrl(source.key, signing), name: source.name, mimetype: source.mimeType, size: source.size },
    renditions: plan.map(({ rendition }, index) => ({
      ...rendition,
      target: blobs.putUrl(targetKey(id, index), signing),
      userData: { runId: id, index },
    })),
  };
}

/** Submits a run. Returns the reason if compute refuses the job permanently. */
async function submit(
  { client, blobs }: ComputeConnection,
  run: Run,
  signal: AbortSignal,
): Promise<string | undefined> {
  try {
    await client.submit(requestOf(run, blobs), { idempotencyKey: run.id, requestId: run.id, signal });
    return undefined;
  } catch (error) {
    if (!(error instanceof RenditorError)) throw error;
    const { status, detail } = error;
    // The idempotency key is taken: this run was submitted, with other URL signatures, before a crash or by another
    // coordinator.
    if (status === 422) return undefined;
    if (status === 400 || status === 413) return detail;
    throw error;
  }
}

/** Submits some of the waiting runs. Returns false if there were none. */
export async function submitRuns(connection: ComputeConnection, signal: AbortSignal): Promise<boolean> {
  const { repository, orgId } = connection;
  const reader = await repository.read(orgId);
  if ((await batchesWithRoom(reader)).length) {
    await repository.write(
      orgId,
      libraryActor,
      async (writer) => {
        const slice = new TimeSlice();
        for (const batch of await batchesWithRoom(writer)) {
          await startNextAssets(writer, batch);
          if (slice.isOver()) break;
        }
        writer.wake.add(topics.work);
      },
      signal,
    );
  }

  const rows = await reader.db
    .selectFrom('library_runs')
    .select('body')
    .where('org_id', '=', orgId)
    .where('submitted', '=', 0)
    .orderBy('id')
    .limit(maxRunsPerSubmit)
    .execute();
  if (!rows.length) return false;
  const runs = rows.map(runOf);
  const rejections = await Promise.all(runs.map((run) => submit(connection, run, signal)));

  const accepted = runs.filter((_, at) => rejections[at] === undefined).map(({ id }) => id);
  if (accepted.length) {
    await repository.write(orgId, libraryActor, ({ db }) =>
      db.updateTable('library_runs').set({ submitted: 1 }).where('id', 'in', accepted).execute(),
    );
  }
  for (const [at, run] of runs.entries()) {
    const message = rejections[at];
    if (message !== undefined)
      await repository.write(orgId, libraryActor, (writer) => failRun(writer, run.id, message), signal);
  }
  return true;
}
