import { setTimeout as sleep } from 'node:timers/promises';
import { every } from '../../../shared/every.js';
import { watchFor } from '../../../shared/store/notifier.js';
import type { ChangeEvent } from '../../library/index.js';
import type { Context } from '../context.js';
import type { Db, LauncherRow, Tables } from '../store/tables.js';
import { type Launch, launch } from './launch.js';
import { isAboutWholeNode, type Launcher, mayMatchContents, movedFrom, matchesEvent, matchesMove } from './launcher.js';

const eventsPerPoll = 500;
const launchesPerCommit = 50;
/** The pause between polls lets a burst of changes be read together. */
const pauseMs = 50;
const actor = { clientId: 'workflow-launcher', name: 'workflow' };

/** The state that a launcher stores besides its journal position. */
interface Progress {
  /** The commit and the id of the last node added. */
  added?: string;
  /** The cursor among the assets of a moved folder, while the event of that move is being handled. */
  after?: string;
}

type Cursor = Progress & { position: number };

/** Advances the cursor by compare-and-swap. Returns false if another process, or an edit, changed the row first. */
async function moveCursor(db: Db, row: LauncherRow, { position, ...progress }: Cursor): Promise<boolean> {
  const { numUpdatedRows } = await db
    .updateTable('workflow_launchers')
    .set({ position, progress: JSON.stringify(progress) })
    .where((eb) => eb.and(row))
    .executeTakeFirstOrThrow();
  return numUpdatedRows > 0;
}

/** A page of the assets inside a moved folder. The journal has only one event for all of them. */
async function movedWithin({ library }: Context, base: Omit<Launch, 'member'>, from: string, after?: string) {
  const { orgId, launcher, event } = base;
  const reader = library.read(orgId);
  const folder = await reader.byId(event.identifier ?? '');
  if (!folder) return { launches: [] };
  const { assets, next } = await reader.assetsUnder(folder.id, after, launchesPerCommit);
  const launches = assets
    .map(({ id, path }) => ({ id, rest: path.slice(folder.path.length) }))
    .map(({ id, rest }) => ({ ...base, member: { id, path: event.path + rest }, from: from + rest }))
    .filter((it) => matchesMove(launcher, it.from, it.member.path));
  return { launches, next };
}

/** The assets that came into a folder only after its move, and so did not move with it. */
function addedAfterMove(launcher: Launcher, folder: string, later: { event: ChangeEvent }[]): Set<string | undefined> {
  const isLate = new Map<string | undefined, boolean>();
  for (const { event } of later) {
    const from = movedFrom(event);
    if (isLate.has(event.identifier)) continue;
    if (from !== undefined)
      isLate.set(event.identifier, !from.startsWith(`${folder}/`) && matchesEvent(launcher, event, false));
    else if (event.type === 'NODE_ADDED' && isAboutWholeNode(event)) isLate.set(event.identifier, true);
  }
  return new Set([...isLate.keys()].filter((id) => isLate.get(id)));
}

/** Works out the launches for the next events, and the launcher's cursor after them. */
async function plan(context: Context, row: LauncherRow, changes: { position: number; event: ChangeEvent }[]) {
  const launcher = JSON.parse(row.definition) as Launcher;
  const cursor: Cursor = { ...(JSON.parse(row.progress) as Progress), position: row.position };
  const launches: Launch[] = [];
  for (const { position, event } of changes) {
    const base = { orgId: row.org_id, name: row.name, launcher, position, event };
    const { identifier: id = '', owner } = event;
    const from = movedFrom(event);
    if (event.type === 'NODE_ADDED' && isAboutWholeNode(event)) cursor.added = `${event.commit}:${id}`;

    if (from !== undefined && owner?.type === 'folder' && mayMatchContents(launcher, event.path)) {
      const page = await movedWithin(context, base, from, cursor.after);
      const later = changes.filter((change) => change.position > position);
      const late = addedAfterMove(launcher, event.path, later);
      launches.push(...page.launches.filter(({ member }) => !late.has(member.id)));
      if ((cursor.after = page.next) !== undefined) break;
    } else {
      cursor.after = undefined;
      if (owner && matchesEvent(launcher, event, cursor.added === `${event.commit}:${id}`)) {
        launches.push({ ...base, member: { id, path: owner.path }, from });
      }
    }
    cursor.position = position;
    if (launches.length >= launchesPerCommit) break;
  }
  return { launches, cursor };
}

/**
 * The cursor advances in the transaction that starts the instances, so even after a crash an event starts them only
 * once.
 */
async function catchUp(context: Context, row: LauncherRow): Promise<void> {
  const { library, db } = context;
  const end = await library.read(row.org_id).lastPosition();
  const changes = await library.read(row.org_id).readChanges(row.position, eventsPerPoll);
  const { launches, cursor } = await plan(context, row, changes);
  if (!changes.length) cursor.position = Math.max(end, row.position);
  if (!launches.length) {
    await moveCursor(db, row, cursor);
    return;
  }

  await library.change(row.org_id, actor, async (tx) => {
    if (!(await moveCursor(tx.tables<Tables>(), row, cursor))) return;
    for (const request of launches) await launch(context, tx, request);
  });
  context.wake(row.org_id);
}

/** Follows each organisation's change journal for its launchers, until the signal aborts. */
export async function followJournals(context: Context, signal: AbortSignal): Promise<void> {
  const { library, db, logger } = context;
  const report = (error: unknown): void => logger.warn({ err: error }, 'a launcher was interrupted, and will go on');

  async function launchersBehind(): Promise<LauncherRow[] | undefined> {
    const rows = await db.selectFrom('workflow_launchers').selectAll().where('enabled', '=', 1).execute();
    if (!rows.length) return undefined;
    const ends = new Map((await library.organisations()).map(({ orgId, lastPosition }) => [orgId, lastPosition]));
    const late = rows.filter((row) => row.position < (ends.get(row.org_id) ?? 0));
    return late.length ? late : undefined;
  }

  async function round(): Promise<void> {
    for (const row of (await watchFor(library.notifier, library.topic, launchersBehind, 60_000, signal)) ?? []) {
      if (!signal.aborted) await catchUp(context, row).catch(backOff);
    }
  }

  async function backOff(error: unknown): Promise<void> {
    report(error);
    await sleep(1000, undefined, { signal }).catch(() => undefined);
  }

  await every(pauseMs, () => round().catch(backOff), report, signal);
}
