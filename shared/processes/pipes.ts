import { setImmediate as nextTurn } from 'node:timers/promises';

/**
 * Resolves once all that lies in this process's pipes has been read. A child's output, replies and exit come by separate
 * ways, in any order. One turn is too few: it ends the poll that is under way, which may predate the latest writes.
 */
export async function pipesRead(): Promise<void> {
  await nextTurn();
  await nextTurn();
}
