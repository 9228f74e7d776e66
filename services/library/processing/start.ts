import { HttpError } from '../../../shared/http/errors.js';
import { record } from '../changes/record.js';
import { findFile, original } from '../files/files.js';
import type { Writer } from '../store/repository.js';
import type { Node } from '../tree/node.js';
import { saveNode } from '../tree/save.js';
import { planFor, type Planned } from './plan.js';
import { addRun, type Cause, hasRuns, type Purpose } from './runs.js';

export interface Request {
  cause: Cause;
  /** Only this profile's renditions. */
  profile?: string;
  batchId?: string;
}

export async function startProcessing(writer: Writer, node: Node, request: Request): Promise<Node> {
  const { cause, profile, batchId } = request;
  const plan = await planFor(writer, node, profile);
  const isRedone = (name: string): boolean => profile === undefined || plan.some((it) => it.rendition.name === name);
  const failures = node.failures.filter(({ rendition }) => !isRedone(rendition));
  return startRun(writer, node, plan, { cause, batchId, actor: writer.actor, failures: [], attempt: 1 }, failures);
}

/** `standing` are the asset's earlier failures that this run does not try to mend. */
export async function startRun(
  writer: Writer,
  node: Node,
  plan: Planned[],
  purpose: Purpose,
  standing = node.failures,
): Promise<Node> {
  const binary = await findFile(writer, node.id, original);
  if (!binary) throw new HttpError(409, `${node.path} has no binary to process`);
  if (!plan.length) return endProcessing(writer, node, purpose);
  const source = { key: binary.blob_key, name: node.name, mimeType: binary.mime_type, size: binary.size };
  await addRun(writer, { ...purpose, nodeId: node.id, source, plan });
  return saveNode({ ...writer, byProcessing: true }, node, { state: 'processing', failures: standing });
}

/** Call it once the run's row is gone. The asset stays `processing` while it has other runs. */
export async function endProcessing(writer: Writer, node: Node, purpose: Purpose): Promise<Node> {
  const { cause, failures, batchId } = purpose;
  const processor = { ...writer, byProcessing: true };
  const outcome = node.failures.length ? 'failed' : 'processed';
  const saved = await saveNode(processor, node, { state: (await hasRuns(writer, node.id)) ? 'processing' : outcome });
  record(processor, saved, 'PROCESSING_ENDED', '', {
    state: failures.length ? 'failed' : 'processed',
    cause,
    failures: failures.map((failure) => ({ ...failure })),
  });
  if (batchId && failures.length) {
    await writer.db
      .updateTable('library_batches')
      .set((eb) => ({ failed: eb('failed', '+', 1) }))
      .where('id', '=', batchId)
      .execute();
  }
  return saved;
}
