import { HttpError } from '../../../shared/http/errors.js';
import { record } from '../changes/record.js';
import { findFile, original } from '../files/files.js';
import type { Writer } from '../store/repository.js';
import type { Node } from '../tree/node.js';
import { saveNode } from '../tree/save.js';
import type { Formats } from '../types.js';
import { planFor, type Planned } from './plan.js';
import { addRun, type Cause, hasRuns, type RunPurpose } from './runs.js';

export interface ProcessingRequest {
  cause: Cause;
  /** If set, only this profile's renditions are made. */
  profile?: string;
  batchId?: string;
}

export async function startProcessing(writer: Writer, node: Node, request: ProcessingRequest): Promise<Node> {
  const { cause, profile, batchId } = request;
  const plan = await planFor(writer, node, profile);
  const redone = new Set(plan.map(({ rendition }) => rendition.name));
  const failures = profile === undefined ? [] : node.failures.filter(({ rendition }) => !redone.has(rendition));
  return startRun(writer, node, plan, { cause, batchId, actor: writer.actor, failures: [], attempt: 1 }, failures);
}

/** `keptFailures` are the asset's earlier failures for renditions that this run does not make again. */
export async function startRun(
  writer: Writer,
  node: Node,
  plan: Planned[],
  purpose: RunPurpose,
  keptFailures = node.failures,
): Promise<Node> {
  const binary = await findFile(writer, node.id, original);
  if (!binary) throw new HttpError(409, `${node.path} has no binary to process`);
  if (!plan.length) return endProcessing(writer, node, purpose);
  const source = { key: binary.blob_key, name: node.name, mimeType: binary.mime_type, size: binary.size };
  await addRun(writer, { ...purpose, nodeId: node.id, source, plan });
  return saveNode({ ...writer, byProcessing: true }, node, { state: 'processing', failures: keptFailures });
}

/** The run's row must already be deleted. The asset stays `processing` while it has other runs. */
export async function endProcessing(writer: Writer, node: Node, purpose: RunPurpose): Promise<Node> {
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

const alternatives = ['dc:title', 'dc:description', 'dc:rights', 'xmpRights:UsageTerms'];
const bags = ['dc:subject', 'dc:contributor', 'dc:language', 'dc:publisher', 'dc:relation', 'dc:type'];
const lists = [...bags, 'dc:creator', 'dc:date'];

/** What clients set or removed, as XMP. Undefined when none of them is in a namespace that is known. */
function xmpOf({ properties, extracted }: Node, { xmpNamespaces, serializeXmp }: Formats): string | undefined {
  const known = new Map([...xmpNamespaces, ...extracted.flatMap((it) => Object.entries(it.namespaces))]);
  for (const prefix of ['rdf', 'xml', 'x']) known.delete(prefix);
  const written = Object.entries(properties)
    // An empty value removes the property from the binary.
    .map(([name, value]) => [name, value ?? ''] as const)
    .filter(([name]) => name.includes(':') && known.has(name.slice(0, name.indexOf(':'))))
    .map(([name, value]) => [name, lists.includes(name) && !Array.isArray(value) ? [value] : value] as const);
  if (!written.length) return undefined;
  try {
    return serializeXmp(Object.fromEntries(written), {
      namespaces: Object.fromEntries(known),
      xmpBags: [...bags, ...extracted.flatMap((it) => it.xmpBags)],
      xmpAlts: [...alternatives, ...extracted.flatMap((it) => it.xmpAlts)],
    });
  } catch (error) {
    throw new HttpError(400, `The metadata cannot be written back: ${(error as Error).message}`);
  }
}

/**
 * Starts writing the metadata into the binary. Pixels and renditions do not change. Returns false if there is nothing
 * to write.
 */
export async function startWriteBack(writer: Writer, node: Node, createVersion = false): Promise<boolean> {
  const xmp = xmpOf(node, writer.formats);
  if (xmp === undefined) return false;
  const rendition = { name: original, xmp: Buffer.from(xmp).toString('base64') };
  const purpose = { cause: 'write-back' as const, actor: writer.actor, createVersion, failures: [], attempt: 1 };
  await startRun(writer, node, [{ rendition }], purpose);
  return true;
}
