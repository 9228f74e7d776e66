import { discardBlobs } from '../files/garbage.js';
import { type Reader, topics, type Writer } from '../store/repository.js';
import type { RunRow } from '../store/tables.js';
import type { Actor, Failure } from '../types.js';
import type { Planned } from './plan.js';

/** How long a job's signed URLs are valid. The job of an abandoned run may upload renditions for this long. */
export const urlSeconds = 7 * 24 * 3600;

export type Cause = 'upload' | 'reprocess' | 'profile' | 'write-back' | 'copy' | 'restore';

/** Why a run was started. A retry or a follow-up run inherits it. */
export interface RunPurpose {
  cause: Cause;
  actor: Actor;
  batchId?: string;
  /** For a write-back, whether the old binary is kept as a version. */
  createVersion?: boolean;
  failures: Failure[];
  attempt: number;
}

/**
 * One compute job for one binary of an asset. It is stored in the transaction that needs it, and submitted afterwards
 * with its id as the idempotency key, so a crash neither loses nor duplicates the job. It is stored as JSON, so its
 * field names must not change.
 */
export interface Run extends RunPurpose {
  id: string;
  nodeId: string;
  source: { key: string; name: string; mimeType: string; size: number };
  /** `yielded` means that a client has since written or deleted that rendition, so the run must not overwrite it. */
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

const pendingTargets = ({ id, plan }: Run): string[] =>
  plan.flatMap(({ outcome }, index) => (outcome ? [] : [targetKey(id, index)]));

/** Deletes a run. What its job still uploads is deleted when the event arrives, or else when its URLs expire. */
export async function removeRun(writer: Writer, run: Run): Promise<void> {
  await writer.db.deleteFrom('library_runs').where('id', '=', run.id).execute();
  await discardBlobs(writer, pendingTargets(run), Date.now() + (urlSeconds + 3600) * 1000);
  // The run may have been the last to use its source.
  await discardBlobs(writer, [run.source.key]);
  if (run.batchId) writer.wake.add(topics.work);
}

const cleanupDelaysSeconds = [0, 5, 30, 300, 3600];

/**
 * Deletes a run whose events cannot be read. No event will report its uploads, so their deletion is tried several
 * times.
 */
export async function removeLostRun(writer: Writer, run: Run): Promise<void> {
  await removeRun(writer, run);
  for (const seconds of cleanupDelaysSeconds)
    await discardBlobs(writer, pendingTargets(run), Date.now() + seconds * 1000);
}

/** Stops the current runs from overwriting a rendition that a client has written or deleted. */
export async function protectRendition({ db }: Writer, nodeId: string, name: string): Promise<void> {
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

/** Deletes the runs of assets whose binary is gone. A late result then finds no run and is discarded. */
export async function abandonRuns(writer: Writer, nodeIds: string[]): Promise<void> {
  const rows = await writer.db.selectFrom('library_runs').select('body').where('node_id', 'in', nodeIds).execute();
  for (const row of rows) await removeRun(writer, runOf(row));
}
