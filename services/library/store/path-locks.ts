import { isWithin } from '../tree/paths.js';

/** A tree that an unfinished copy, move or delete depends on. */
export interface PathLock {
  operationId: string;
  path: string;
  /**
   * - `read`: the tree is being copied. Assets may be added and deleted, but folders may not, and nothing may move.
   * - `write`: the tree is being built or deleted. Nodes may be edited, but not added, moved or deleted.
   * - `exclusive`: the tree's paths are being rewritten, so no transaction may look at its nodes.
   */
  mode: 'read' | 'write' | 'exclusive';
}

/** Rolls a transaction back. The repository runs it again once the operation has ended. */
export class PathLockedError extends Error {
  override name = 'PathLockedError';

  constructor(readonly operationId: string) {
    super('The path is locked by a copy, move or delete');
  }
}

interface HasLocks {
  locks?: readonly PathLock[];
}

function check({ locks = [] }: HasLocks, conflicts: (lock: PathLock) => boolean): void {
  const lock = locks.find(conflicts);
  if (lock) throw new PathLockedError(lock.operationId);
}

const overlaps = (a: string, b: string): boolean => isWithin(a, b) || isWithin(b, a);

export const checkMayRead = (reader: HasLocks, path: string): void =>
  check(reader, (lock) => lock.mode === 'exclusive' && isWithin(path, lock.path));

export const checkMayAddOrRemove = (writer: HasLocks, path: string, isFolder: boolean): void =>
  check(writer, (lock) => overlaps(path, lock.path) && (isFolder || lock.mode !== 'read' || path === lock.path));

/** Both ends of a copy or a move must be free of any lock. */
export const checkUnlocked = (writer: HasLocks, path: string): void => checkMayAddOrRemove(writer, path, true);
