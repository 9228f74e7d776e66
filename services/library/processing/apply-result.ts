import { isDeepStrictEqual } from 'node:util';
import { defaultRenditions } from '../../../shared/protocol/default-renditions.js';
import { Reason } from '../../../shared/protocol/errors.js';
import { unknownType } from '../files/binary.js';
import { checkRoomForRendition, findFile, listFiles, original, putFile, type StoredFile } from '../files/files.js';
import { discardBlobs } from '../files/garbage.js';
import { createVersion } from '../files/versions.js';
import { addTextTerms } from '../search/term-index.js';
import type { Writer } from '../store/repository.js';
import { requireById } from '../tree/find.js';
import type { Extract, Node } from '../tree/node.js';
import { checkSize, checkValueCount } from '../tree/properties.js';
import { saveNode } from '../tree/save.js';
import type { Result } from './read-result.js';
import { metadataRendition, planFor, type Planned } from './plan.js';
import { findRun, removeLostRun, removeRun, type Run, saveRun, targetKey } from './runs.js';
import { endProcessing, startRun } from './start.js';

const maxAttempts = 3;
/** The limit for what all of an asset's XMP renditions add to it together. */
const maxExtractedBytes = 2 * 1024 ** 2;

/** With one of these reasons, an optional rendition is not a failure. */
const unsupportedReasons: string[] = [Reason.RenditionFormatUnsupported, Reason.SourceFormatUnsupported];

/** Applies one rendition's outcome. It is safe to repeat. */
export async function applyResult(library: Writer, result: Result): Promise<void> {
  const run = await findRun(library, result.runId);
  const planned = run?.plan[result.index];
  if (!run || !planned) return discardBlobs(library, [targetKey(result.runId, result.index)]);
  if (planned.outcome) return;

  const writer = { ...library, actor: run.actor, byProcessing: true };
  const { name } = planned.rendition;
  const { error, file } = result;
  let node = await requireById(writer, run.nodeId);
  // Run ids sort by time, so a slow run never overwrites the result of a later one.
  const superseded = planned.yielded === true || ((await findFile(writer, node.id, name))?.run_id ?? '') > run.id;
  // A failed transfer may succeed with new URLs: the service's address may have changed, or the URLs expired.
  planned.outcome = error?.failedTransfer && run.attempt < maxAttempts ? 'again' : 'done';

  if (file && !superseded) node = await attach(writer, node, run, name, { ...result, file });
  else await discardBlobs(writer, [targetKey(run.id, result.index)]);

  if (!superseded && planned.outcome === 'done') {
    const counts = error && !(planned.optional && unsupportedReasons.includes(error.reason));
    const failures = counts ? [{ rendition: name, reason: error.reason, message: error.message }] : [];
    run.failures.push(...failures);
    const others = node.failures.filter(({ rendition }) => rendition !== name);
    node = await saveNode(writer, node, { failures: [...others, ...failures] });
  }
  await (run.plan.every(({ outcome }) => outcome) ? finish(writer, node, run) : saveRun(writer, run));
}

async function attach(writer: Writer, node: Node, run: Run, name: string, result: Result & { file: StoredFile }) {
  const { file, extract, terms } = result;
  if (name === original) {
    if (run.createVersion) await createVersion(writer, node, { comment: 'Kept when metadata was written back' });
    await putFile(writer, node, original, { ...file, mimeType: run.source.mimeType });
    return saveNode(writer, node, { size: file.size });
  }
  // Only profiles can bring ever more names, so the default renditions save this query.
  if (!defaultRenditions.some((it) => it.name === name)) await checkRoomForRendition(writer, node, name);
  await putFile(writer, node, name, file);
  if (terms) await addTextTerms(writer, node.id, terms);
  if (!extract) return node;

  const isOwn = ({ rendition }: Extract): boolean => rendition === metadataRendition.name;
  // The order is independent of arrival: the file's own metadata comes first, then the workers' by rendition name.
  const extracted = [...node.extracted.filter((it) => it.rendition !== name), { ...extract, rendition: name }].sort(
    (a, b) => Number(isOwn(b)) - Number(isOwn(a)) || (a.rendition < b.rendition ? -1 : 1),
  );
  checkSize('extracted metadata', extracted, maxExtractedBytes);
  checkValueCount('extracted metadata', node.extracted, extracted);
  const saved = await saveNode(writer, node, { extracted });
  const sniffed = extract.properties['dc:format'];
  return name === metadataRendition.name && typeof sniffed === 'string'
    ? applySniffedType(writer, saved, sniffed)
    : saved;
}

/** Takes the sniffed type for images and videos. For documents and text, the file name is often more accurate. */
async function applySniffedType(writer: Writer, node: Node, mimeType: string): Promise<Node> {
  const isReliable =
    ['image', 'raw', 'video'].includes(writer.formats.familyOf(mimeType)) || node.mimeType === unknownType;
  if (!isReliable || mimeType === node.mimeType || !/^[\w.+-]+\/[\w.+-]+$/.test(mimeType)) return node;
  await writer.db
    .updateTable('library_files')
    .set({ mime_type: mimeType })
    .where('node_id', '=', node.id)
    .where('version', '=', 0)
    .where('name', '=', original)
    .execute();
  return saveNode(writer, node, { mimeType });
}

/** The renditions that a follow-up run must make after this one has ended. */
async function followUpPlan(writer: Writer, node: Node, run: Run): Promise<Planned[]> {
  const again = run.plan.filter(({ outcome }) => outcome === 'again').map(({ outcome, ...planned }) => planned);
  const wroteBack = run.plan.some(({ rendition, outcome }) => rendition.name === original && outcome === 'done');
  if (wroteBack && !run.failures.length) return [{ rendition: metadataRendition }];
  if (node.mimeType === run.source.mimeType) return again;
  // The binary turned out to be of another type, to which other renditions may apply.
  const made = new Map(run.plan.map(({ rendition }) => [rendition.name, rendition]));
  const isNew = ({ rendition }: Planned) => !isDeepStrictEqual(made.get(rendition.name), rendition);
  return [...again, ...(await planFor(writer, node)).filter(isNew)];
}

async function finish(writer: Writer, node: Node, run: Run): Promise<void> {
  await removeRun(writer, run);
  const followUp = await followUpPlan(writer, node, run);
  if (followUp.length) await startRun(writer, node, followUp, { ...run, attempt: run.attempt + 1 });
  else await endProcessing(writer, node, run);
}

/** Replaces a run whose events can no longer be read with a new run for its missing renditions. */
export async function restartRun(library: Writer, run: Run): Promise<void> {
  const writer = { ...library, actor: run.actor, byProcessing: true };
  await removeLostRun(writer, run);
  const missing = run.plan.filter(({ outcome }) => outcome !== 'done').map(({ outcome, ...planned }) => planned);
  await startRun(writer, await requireById(writer, run.nodeId), missing, run);
}

/** Fails every rendition of a run that compute has refused. It saves the asset once, however many there are. */
export async function failRun(library: Writer, runId: string, message: string): Promise<void> {
  const run = await findRun(library, runId);
  if (!run) return;
  const writer = { ...library, actor: run.actor, byProcessing: true };
  const node = await requireById(writer, run.nodeId);
  const newer = (await listFiles(writer, node.id)).filter((file) => (file.run_id ?? '') > run.id);
  const superseded = new Set(newer.map(({ name }) => name));
  const failures = run.plan
    .filter(({ outcome, yielded, rendition }) => !outcome && !yielded && !superseded.has(rendition.name))
    .map(({ rendition }) => ({ rendition: rendition.name, reason: Reason.GenericError, message }));
  const failed = new Set(failures.map(({ rendition }) => rendition));
  const others = node.failures.filter(({ rendition }) => !failed.has(rendition));
  for (const planned of run.plan) planned.outcome ??= 'done';
  await finish(writer, await saveNode(writer, node, { failures: [...others, ...failures] }), {
    ...run,
    failures: [...run.failures, ...failures],
  });
}
