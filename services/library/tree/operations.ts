import { HttpError } from '../../../shared/http/errors.js';
import { firstSliceMs, TimeSlice } from '../../../shared/time-slice.js';
import { findOperation, type Operation, type Phase, saveOperation } from '../store/operations.js';
import { checkMayAddOrRemove, checkUnlocked, PathLockedError } from '../store/path-locks.js';
import { libraryActor, type Repository, topics, type Writer } from '../store/repository.js';
import { copyAssets, copyFolders, copyRoot } from './copy.js';
import { findByPath, requireFolder } from './find.js';
import { measureDestination, measureSource, releaseReservation, reserve } from './measure.js';
import { checkNoOverlap, checkPathLengths, moveTree } from './move.js';
import type { Node } from './node.js';
import { checkedName, nameOf, parentOf } from './paths.js';
import { removeAssets, removeFolders } from './remove.js';

/** Does a small part of a phase, and notes its progress in the operation. Returns true when the phase is complete. */
type Step = (writer: Writer, operation: Operation, slice: TimeSlice) => boolean | Promise<boolean>;

const steps: Record<Phase, Step> = {
  'measure-source': measureSource,
  'measure-destination': measureDestination,
  reserve,
  'remove-assets': removeAssets,
  'remove-folders': removeFolders,
  'copy-root': copyRoot,
  'copy-folders': copyFolders,
  'copy-assets': copyAssets,
  move: moveTree,
};

const removal: Phase[] = ['remove-assets', 'remove-folders'];

/** Each of an organisation's transactions reads its path locks, so further operations wait for one to end. */
const maxOperations = 100;

/** Runs steps until the operation or the slice ends. Returns true if the operation has ended. */
async function runSlice(library: Writer, operation: Operation, slice: TimeSlice): Promise<boolean> {
  // Operations never overlap, so the only locks in the way would be this operation's own.
  const writer = { ...library, actor: operation.actor, locks: [] };
  for (let [phase] = operation.phases; phase; [phase] = operation.phases) {
    if (await steps[phase](writer, operation, slice)) {
      operation.phases.shift();
      operation.position = undefined;
    }
    await writer.log.flush();
    if (operation.phases.length && slice.isOver()) return false;
  }
  releaseReservation(writer, operation);
  return true;
}

/**
 * Runs the first slice in the caller's transaction. If that is not enough, the operation is stored for
 * `advanceOperation`, and its id is returned. Everything that could refuse it is checked before its first change.
 */
async function start(writer: Writer, plan: Pick<Operation, 'source' | 'destination' | 'deep' | 'phases'>) {
  const bytes = { sourceBytes: 0, destinationBytes: 0, reservedBytes: 0 };
  const operation = { id: writer.newId(), actor: writer.actor, startedAt: writer.now, ...plan, ...bytes };
  if (await runSlice(writer, operation, new TimeSlice(firstSliceMs))) return undefined;
  const [other] = writer.locks ?? [];
  if (other && writer.org.operations >= maxOperations) throw new PathLockedError(other.operationId);
  await saveOperation(writer.db, writer.orgId, operation);
  writer.org.operations++;
  writer.wake.add(topics.operations);
  return operation.id;
}

export function startDelete(writer: Writer, node: Node): Promise<string | undefined> {
  if (node.parentId === null) throw new HttpError(403, 'The root folder cannot be removed');
  checkMayAddOrRemove(writer, node.path, node.type === 'folder');
  return start(writer, { destination: node.path, deep: true, phases: [...removal] });
}

/** Returns true if there is a node at the destination, which has to be deleted. */
async function checkDestination(writer: Writer, source: Node, destination: string, deep: boolean): Promise<boolean> {
  checkedName(nameOf(destination));
  checkNoOverlap(source.path, destination);
  for (const path of [source.path, destination]) checkUnlocked(writer, path);
  await requireFolder(writer, parentOf(destination));
  if (source.type === 'folder') await checkPathLengths(writer, source.path, destination, deep);
  return (await findByPath(writer, destination)) !== undefined;
}

/** Copies share their blobs with the source, and have none of its versions. A shallow copy has no children. */
export async function startCopy(writer: Writer, source: Node, destination: string, deep: boolean) {
  const overwrites = await checkDestination(writer, source, destination, deep);
  const phases: Phase[] = overwrites
    ? ['measure-source', 'measure-destination', 'reserve', ...removal, 'copy-root']
    : ['measure-source', 'reserve', 'copy-root'];
  if (deep && source.type === 'folder') phases.push('copy-folders', 'copy-assets');
  return start(writer, { source: source.path, destination, deep, phases });
}

export async function startMove(writer: Writer, source: Node, destination: string) {
  const overwrites = await checkDestination(writer, source, destination, true);
  return start(writer, {
    source: source.path,
    destination,
    deep: true,
    phases: [...(overwrites ? removal : []), 'move'],
  });
}

function unlock(writer: Writer): void {
  writer.org.operations--;
  writer.wake.add(topics.operations);
}

/**
 * Runs one slice of a stored operation. Its progress is read and saved under the organisation's lock, in the
 * transaction of its changes, so any coordinator may run the next slice, and none has to wait for one that has crashed.
 */
export async function advanceOperation(repository: Repository, orgId: string, id: string): Promise<void> {
  const change = (work: (writer: Writer, operation: Operation) => Promise<void>) =>
    repository.write(orgId, libraryActor, async (writer) => {
      const operation = await findOperation(writer.db, id);
      if (operation && !operation.refusal) await work(writer, operation);
    });
  try {
    await change(async (writer, operation) => {
      if (!(await runSlice(writer, operation, new TimeSlice()))) return saveOperation(writer.db, orgId, operation);
      await writer.db.deleteFrom('library_operations').where('id', '=', id).execute();
      unlock(writer);
    });
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    await change(async (writer, operation) => {
      releaseReservation(writer, operation);
      await saveOperation(writer.db, orgId, {
        ...operation,
        refusal: { status: error.status, message: error.message },
      });
      unlock(writer);
    });
  }
}
