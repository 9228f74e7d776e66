import { bytesOfFiles, findFile, original } from '../files/files.js';
import type { Operation } from '../store/operations.js';
import { checkQuota } from '../store/quota.js';
import type { Reader, Writer } from '../store/repository.js';
import { lockedNode, walk } from './walk.js';

const pageSize = 200;

/** Takes one step of a walk that passes the ids of a tree's nodes to `add`. Returns true at its end. */
async function measure(reader: Reader, operation: Operation, path: string, add: (ids: string[]) => Promise<void>) {
  if (!operation.position) await add([(await lockedNode(reader, path)).id]);
  return walk(reader, operation, path, async (folder, after) => {
    const children = await reader.db
      .selectFrom('library_nodes')
      .select(['id', 'ordinal'])
      .where('parent_id', '=', folder.id)
      .where('ordinal', '>', after)
      .orderBy('ordinal')
      .limit(pageSize)
      .execute();
    if (children.length) await add(children.map(({ id }) => id));
    return children[pageSize - 1]?.ordinal;
  });
}

/** Adds up what a copy will add to the library. */
export async function measureSource(reader: Reader, operation: Operation): Promise<boolean> {
  if (operation.deep) {
    return measure(reader, operation, operation.source ?? '', async (ids) => {
      operation.sourceBytes += await bytesOfFiles(reader, ids, 'current');
    });
  }
  const { id } = await lockedNode(reader, operation.source);
  operation.sourceBytes = (await findFile(reader, id, original))?.size ?? 0;
  return true;
}

/** Adds up what a copy will free by overwriting its destination. */
export const measureDestination = (reader: Reader, operation: Operation): Promise<boolean> =>
  measure(reader, operation, operation.destination, async (ids) => {
    operation.destinationBytes += await bytesOfFiles(reader, ids, 'all');
  });

/** Counts a copy against the quota before it begins, so that uploads and other copies cannot take its room. */
export function reserve({ org, quota }: Writer, operation: Operation): boolean {
  checkQuota(quota.maxBytes, org.stored_bytes, operation.sourceBytes - operation.destinationBytes);
  quota.isPrechecked = true;
  operation.reservedBytes = operation.sourceBytes;
  org.stored_bytes += operation.reservedBytes;
  return true;
}

/** Gives back up to `bytes` of a copy's reservation, or by default all that is left of it. */
export function releaseReservation({ org }: Writer, operation: Operation, bytes = Infinity): void {
  const released = Math.min(bytes, operation.reservedBytes);
  operation.reservedBytes -= released;
  org.stored_bytes -= released;
}
