import { setTimeout as sleep } from 'node:timers/promises';
import { every } from '../../../shared/every.js';
import { watchFor } from '../../../shared/store/notifier.js';
import { TimeSlice } from '../../../shared/time-slice.js';
import type { LibraryTransaction } from '../../library/index.js';
import type { Context } from '../context.js';
import type { Db, LauncherRow, Tables } from '../store/tables.js';
import { type Launch, launch, screen } from './launch.js';
import { type Cursor, plan } from './plan.js';

const eventsPerPoll = 500;
/** The pause between polls lets a burst of changes be read together. */
const pauseMs = 50;
const actor = { clientId: 'workflow-launcher', name: 'workflow' };

/** Advances the cursor by compare-and-swap. Returns false if another process, or an edit, changed the row first. */
async function moveCursor(db: Db, row: LauncherRow, { position, ...progress }: Cursor): Promise<boolean> {
  const { numUpdatedRows } = await db
    .updateTable('workflow_launchers')
    .set({ position, progress: JSON.stringify(progress) })
    .where((eb) => eb.and(row))
    .executeTakeFirstOrThrow();
  return numUpdatedRows > 0;
}

/**
 * Starts instances for one time slice, and returns the launches that are left. The cursor advances with the last of
 * them. After a crash the earlier ones are launched again, which their idempotency keys make harmless.
 */
async function launchSome(
  context: Context,
  tx: LibraryTransaction,
  row: LauncherRow,
  launches: Launch[],
  cursor: Cursor,
) {
  const db = tx.tables<Tables>();
  // This update changes nothing, but it locks the row, and shows whether it is still as it was read.
  const unchanged = db
    .updateTable('workflow_launchers')
    .set({ position: row.position })
    .where((eb) => eb.and(row));
  if (!(await unchanged.executeTakeFirstOrThrow()).numUpdatedRows) return [];
  const slice = new TimeSlice();
  for (const [index, request] of launches.entries()) {
    if (index && slice.isOver()) return launches.slice(index);
    await launch(context, tx, request);
  }
  await moveCursor(db, row, cursor);
  return [];
}

type LauncherKey = Pick<LauncherRow, 'org_id' | 'name'>;

async function catchUp(context: Context, key: LauncherKey, slice: TimeSlice, signal: AbortSignal): Promise<void> {
  const { library, db } = context;
  const row = await db
    .selectFrom('workflow_launchers')
    .selectAll()
    .where((eb) => eb.and({ ...key, enabled: 1 }))
    .executeTakeFirst();
  if (!row) return;
  const end = await library.read(row.org_id).lastPosition();
  const changes = await library.read(row.org_id).readChanges(row.position, eventsPerPoll);
  const { launches, cursor } = await plan(context, row, changes, slice);
  if (!changes.length) cursor.position = Math.max(end, row.position);
  let left: Launch[] = [];
  for (const request of launches) left.push(...(await screen(context, request, slice, signal)));
  if (!left.length) await moveCursor(db, row, cursor);
  while (left.length) {
    const rest = left;
    left = await library.change(row.org_id, actor, (tx) => launchSome(context, tx, row, rest, cursor), signal);
    context.wake(row.org_id);
  }
}

/**
 * Follows each organisation's change journal for its launchers, until the signal aborts. Organisations catch up side by
 * side, so that one's slow conditions do not delay another's launchers.
 */
export async function followJournals(context: Context, signal: AbortSignal): Promise<void> {
  const { library, db, logger } = context;
  const running = new Map<string, Promise<void>>();

  async function backOff(error: unknown): Promise<void> {
    if (signal.aborted) return;
    logger.warn({ err: error }, 'a launcher was interrupted, and will go on');
    await sleep(1000, undefined, { signal }).catch(() => undefined);
  }

  async function launchersBehind(): Promise<LauncherKey[] | undefined> {
    const enabled = db.selectFrom('workflow_launchers').select(['org_id', 'name', 'position']).where('enabled', '=', 1);
    const rows = await enabled.execute();
    if (!rows.length) return undefined;
    const ends = new Map((await library.organisations()).map(({ orgId, lastPosition }) => [orgId, lastPosition]));
    const late = rows.filter((row) => row.position < (ends.get(row.org_id) ?? 0));
    return late.length ? late.map(({ org_id, name }) => ({ org_id, name })) : undefined;
  }

  async function catchUpAll(keys: LauncherKey[]): Promise<void> {
    const slice = new TimeSlice();
    for (const key of keys) {
      if (!signal.aborted) await catchUp(context, key, slice, signal).catch(backOff);
      await slice.pauseIfOver();
    }
  }

  async function round(): Promise<void> {
    const late = (await watchFor(library.notifier, library.topic, launchersBehind, 60_000, signal)) ?? [];
    for (const orgId of new Set(late.map((key) => key.org_id))) {
      if (running.has(orgId)) continue;
      const own = late.filter((key) => key.org_id === orgId);
      running.set(
        orgId,
        catchUpAll(own).finally(() => running.delete(orgId)),
      );
    }
  }

  await every(
    pauseMs,
    () => round().catch(backOff),
    () => undefined,
    signal,
  );
  await Promise.all(running.values());
}
