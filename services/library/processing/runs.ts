import { discardBlobs } from '../files/garbage.js';
import { type Reader, topics, type Writer } from '../store/repository.js';
import type { RunRow } from '../store/tables.js';
import type { Actor, Failure } from '../types.js';
import type { Planned } from './plan.js';

/** How long a job's URLs last, and so how long after a run is abandoned its renditions may still be written. */
export const urlSeconds = 7 * 24 * 3600;

export type Cause = 'upload' | 'reprocess' | 'profile' | 'write-back' | 'copy' | 'restore';

/** What a run is for. It carries over when a run is tried again, or leads to another. */
export interface Purpose {
  cause: Cause;
  actor: Actor;
  batchId?: string;
  /** Of a write-back: whether the old binary is kept as a version. */
  createVersion?: boolean;
  failures: Failure[];
  attempt: number;
}

/**
 * One compute job for one binary of an asset. It is stored in the transaction that calls for it, and submitted
 * afterwards under its id as the idempotency key, so a crash neither loses the job nor makes it twice.
 */
export interface Run extends Purpose {
  id: string;
  nodeId: string;
  source: { key: string; name: string; mimeType: string; size: number };
  /** `yielded`: a client has since written or deleted the rendition of that name. */
  plan: (Planned & { outcome?: 'done' | 'again'; yielded?: boolean })[];
}

export const runOf = (row: Pick<RunRow, 'body'>): Run => JSON.parse(row.body) as Run;

export const targetKey = (runId: string, index: number): string => `library/renditions/${runId}/${index}`;

export async function addRun(writer: Writer, fields: Omit<Run, 'id'>): Promise<void> {
  const run = { ...fields, id: writer.newId() };
  await writer.db
    .insertInto('library_runs')
    .values({
      id: run.id,
      org_id: writer.orgId,
      node_id: run.nodeId,
      batch_id: run.batchId ?? null,
      source_key: run.source.key,
      submitted: 0,
      body: JSON.stringify(run),
    })
    .execute();
  writer.wake.add(topics.work);
}

export async function findRun({ db, orgId }: Reader, id: string): Promise<Run | undefined> {
  const row = await db.selectFrom('library_runs').select(['org_id', 'body']).where('id', '=', id).executeTakeFirst();
  return row?.org_id === orgId ? runOf(row) : undefined;
}

export async function saveRun({ db }: Writer, run: Run): Promise<void> {
  await db
    .updateTable('library_runs')
    .set({ body: JSON.stringify(run), submitted: 1 })
    .where('id', '=', run.id)
    .execute();
}

export async function hasRuns({ db }: Reader, nodeId: string): Promise<boolean> {
  return (await db.selectFrom('library_runs').select('id').where('node_id', '=', nodeId).limit(1).execute()).length > 0;
}

const unsettledTargets = ({ id, plan }: Run): string[] =>
  plan.flatMap(({ outcome }, index) => (outcome ? [] : [targetKey(id, index)]));

/** Forgets a run. What its job still writes is removed when its event comes, or else when its URLs have expired. */
export async function removeRun(writer: Writer, run: Run): Promise<void> {
  await writer.db.deleteFrom('library_runs').where('id', '=', run.id).execute();
  await discardBlobs(writer, unsettledTargets(run), Date.now() + (urlSeconds + 3600) * 1000);
  // The run may have been the last to use its source.
  await discardBlobs(writer, [run.source.key]);
  if (run.batchId) writer.wake.add(topics.work);
}

const sweepSeconds = [0, 5, 30, 300, 3600];

/** Forgets a run whose events are out of reach. Nothing will say when its job has written, so it is looked for often. */
export async function removeLostRun(writer: Writer, run: Run): Promise<void> {
  await removeRun(writer, run);
  for (const seconds of sweepSeconds) await discardBlobs(writer, unsettledTargets(run), Date.now() + seconds * 1000);
}

/** Keeps the runs that are under way from undoing what a client does to a rendition. */
export async function yieldRendition({ db }: Writer, nodeId: string, name: string): Promise<void> {
  for (const row of await db.selectFrom('library_runs').select('body').where('node_id', '=', nodeId).execute()) {
    const run = runOf(row);
    const plan = run.plan.map((it) => (it.rendition.name === name ? { ...it, yielded: true } : it));
    await db
      .updateTable('library_runs')
      .set({ body: JSON.stringify({ ...run, plan }) })
      .where('id', '=', run.id)
      .execute();
  }
}

/** For assets whose binary is gone, so that a late result finds no run and is discarded. */
export async function abandonRuns(writer: Writer, nodeIds: string[]): Promise<void> {
  const rows = await writer.db.selectFrom('library_runs').select('body').where('node_id', 'in', nodeIds).execute();
  for (const row of rows) await removeRun(writer, runOf(row));
}
