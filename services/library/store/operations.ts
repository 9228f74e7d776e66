import type { Kysely } from 'kysely';
import type { Actor } from '../types.js';
import type { PathLock } from './path-locks.js';
import type { Tables } from './tables.js';

export type Phase =
  | 'measure-source'
  | 'measure-destination'
  | 'reserve'
  | 'remove-assets'
  | 'remove-folders'
  | 'copy-root'
  | 'copy-folders'
  | 'copy-assets'
  | 'move';

/** A position in a walk through a tree: a folder's path, and the ordinal of its last child that has been handled. */
export interface Position {
  folder: string;
  ordinal: number;
}

/** A copy, move or delete, and how far it has come. It is stored as JSON, so its field names must not change. */
export interface Operation {
  id: string;
  actor: Actor;
  startedAt: number;
  /** What is copied or moved. A delete has none. */
  source?: string;
  /** Where it goes. Whatever is at this path is deleted first, which is all that a delete does. */
  destination: string;
  deep: boolean;
  /** The phases that are left, the current one first. */
  phases: Phase[];
  /** Absent at the beginning of a phase. */
  position?: Position;
  /** Present while the comments of a copied asset are still being copied. */
  comments?: { sourceId: string; copyId: string; after: string };
  sourceBytes: number;
  destinationBytes: number;
  /** The part of the organisation's stored bytes that stands for files which have yet to be copied. */
  reservedBytes: number;
  /** A refused operation holds no locks. It is kept only so that the waiting request can read the reason. */
  refusal?: { status: number; message: string };
}

export async function findOperation(db: Kysely<Tables>, id: string): Promise<Operation | undefined> {
  const row = await db.selectFrom('library_operations').select('body').where('id', '=', id).executeTakeFirst();
  return row && (JSON.parse(row.body) as Operation);
}

export async function saveOperation(db: Kysely<Tables>, orgId: string, operation: Operation): Promise<void> {
  const columns = { refused: operation.refusal ? 1 : 0, updated_at: Date.now(), body: JSON.stringify(operation) };
  await db
    .insertInto('library_operations')
    .values({ id: operation.id, org_id: orgId, ...columns })
    .onConflict((conflict) => conflict.column('id').doUpdateSet(columns))
    .execute();
}

function locksOf({ id: operationId, source, destination, phases }: Operation): PathLock[] {
  const mode = phases[0] === 'move' ? 'exclusive' : 'write';
  const locks: PathLock[] = [{ operationId, path: destination, mode }];
  if (source !== undefined) locks.push({ operationId, path: source, mode: phases.includes('move') ? mode : 'read' });
  return locks;
}

export async function pathLocksOf(db: Kysely<Tables>, orgId: string): Promise<PathLock[]> {
  const rows = await db
    .selectFrom('library_operations')
    .select('body')
    .where('org_id', '=', orgId)
    .where('refused', '=', 0)
    .execute();
  return rows.flatMap(({ body }) => locksOf(JSON.parse(body) as Operation));
}
