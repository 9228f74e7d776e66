import type { BlobStore } from '../../../shared/store/blob-store.js';
import { type ProcessRequest, type RenditorClient, RenditorError } from '../../../shared/client/index.js';
import { libraryActor, type Repository } from '../store/repository.js';
import { feed, hungryBatches } from './batches.js';
import { genericError, type ResultDependencies } from './extract.js';
import { type Run, runOf, targetKey, urlSeconds } from './runs.js';
import { settle } from './settle.js';

/** One organisation's way to compute. */
export interface Link extends ResultDependencies {
  repository: Repository;
  orgId: string;
  client: RenditorClient;
}

const runsAtOnce = 32;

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

/** Gives the reason when compute refuses the job for good. */
async function submit({ client, blobs }: Link, run: Run, signal: AbortSignal): Promise<string | undefined> {
  try {
    await client.submit(requestOf(run, blobs), { idempotencyKey: run.id, requestId: run.id, signal });
    return undefined;
  } catch (error) {
    if (!(error instanceof RenditorError)) throw error;
    const { status, detail } = error;
    // The job exists: it was submitted before a crash or by another coordinator, with other signatures.
    if (status === 422) return undefined;
    if (status === 400 || status === 413) return detail;
    throw error;
  }
}

/** Submits some of the runs that wait. False when there were none. */
export async function submitRuns(link: Link, signal: AbortSignal): Promise<boolean> {
  const { repository, orgId } = link;
  const reader = await repository.read(orgId);
  if ((await hungryBatches(reader)).length) {
    await repository.write(orgId, libraryActor, async (writer) => {
      for (const batch of await hungryBatches(writer)) await feed(writer, batch);
    });
  }

  const rows = await reader.db
    .selectFrom('library_runs')
    .select('body')
    .where('org_id', '=', orgId)
    .where('submitted', '=', 0)
    .orderBy('id')
    .limit(runsAtOnce)
    .execute();
  if (!rows.length) return false;
  const runs = rows.map(runOf);
  const refusals = await Promise.all(runs.map((run) => submit(link, run, signal)));

  await repository.write(orgId, libraryActor, async (writer) => {
    const ids = runs.map(({ id }) => id);
    await writer.db.updateTable('library_runs').set({ submitted: 1 }).where('id', 'in', ids).execute();
    for (const [at, run] of runs.entries()) {
      const message = refusals[at];
      if (message === undefined) continue;
      for (const index of run.plan.keys()) {
        await settle(writer, { runId: run.id, index, ...genericError(message) });
      }
    }
  });
  return true;
}
