import type { TimeSlice } from '../../../shared/time-slice.js';
import { recordRendition } from '../changes/record.js';
import { copyComments } from '../files/comments.js';
import { insertFiles, listFiles, original } from '../files/files.js';
import { startProcessing } from '../processing/start.js';
import { copyTextTerms } from '../search/term-index.js';
import type { Operation } from '../store/operations.js';
import type { Writer } from '../store/repository.js';
import { findByPath, requireById } from './find.js';
import { releaseReservation } from './measure.js';
import type { Node } from './node.js';
import { childrenAfter } from './pages.js';
import { createNode } from './save.js';
import { lockedNode, nextFolderPath, walk } from './walk.js';

const pageSize = 32;

const pathOfCopy = ({ source = '', destination }: Operation, node: Node): string =>
  destination + node.path.slice(source.length);

export async function copyRoot(writer: Writer, operation: Operation): Promise<boolean> {
  if (operation.comments) await copyMoreComments(writer, operation, operation.comments);
  else await copyNode(writer, operation, await lockedNode(writer, operation.source));
  return !operation.comments;
}

export async function copyFolders(writer: Writer, operation: Operation): Promise<boolean> {
  const { source = '', position } = operation;
  const folder = await nextFolderPath(writer, source, position?.folder ?? source);
  if (folder === undefined) return true;
  await copyNode(writer, operation, await lockedNode(writer, folder));
  operation.position = { folder, ordinal: 0 };
  return false;
}

/** Copies assets and fragments. */
export async function copyAssets(writer: Writer, operation: Operation, slice: TimeSlice): Promise<boolean> {
  if (operation.comments) {
    await copyMoreComments(writer, operation, operation.comments);
    return false;
  }
  return walk(writer, operation, operation.source ?? '', async (folder, after) => {
    const { nodes, isLast } = await childrenAfter(writer, folder, ['asset', 'fragment'], after, pageSize);
    for (const node of nodes) {
      // An asset that is replaced after it was copied comes up again, with a new ordinal.
      const isCopied = node.createdAt >= operation.startedAt && (await findByPath(writer, pathOfCopy(operation, node)));
      if (!isCopied) await copyNode(writer, operation, node);
      if (operation.comments || slice.isOver()) return node.ordinal;
    }
    return isLast ? undefined : nodes.at(-1)?.ordinal;
  });
}

async function copyNode(writer: Writer, operation: Operation, source: Node): Promise<void> {
  const { deep } = operation;
  const { id, parentId, path, name, ordinal, createdAt, createdBy, modifiedAt, modifiedBy, ...content } = source;
  const copy = await createNode(writer, pathOfCopy(operation, source), source.type, (blank) => ({
    ...blank,
    ...content,
  }));
  if (source.type === 'folder') return;
  if (deep) await copyNextComments(writer, operation, source.id, copy, '');
  if (source.type === 'fragment') return;

  const files = (await listFiles(writer, source.id)).filter((file) => deep || file.name === original);
  writer.quota.isPrechecked = true;
  const bytes = await insertFiles(
    writer,
    files.map((file) => ({ ...file, node_id: copy.id })),
  );
  releaseReservation(writer, operation, bytes);
  for (const file of files) recordRendition(writer, copy, 'added', file.name);
  await copyTextTerms(writer, source.id, copy.id);
  const incomplete = !deep || source.state === 'processing';
  if (incomplete && copy.mimeType !== null) await startProcessing(writer, copy, { cause: 'copy' });
}

async function copyNextComments(writer: Writer, operation: Operation, sourceId: string, copy: Node, from: string) {
  const after = await copyComments(writer, sourceId, copy, from);
  operation.comments = after === undefined ? undefined : { sourceId, copyId: copy.id, after };
}

async function copyMoreComments(writer: Writer, operation: Operation, next: NonNullable<Operation['comments']>) {
  await copyNextComments(writer, operation, next.sourceId, await requireById(writer, next.copyId), next.after);
}
