import { setTimeout as sleep } from 'node:timers/promises';
import { every } from '../../../shared/every.js';
import { watchFor } from '../../../shared/store/notifier.js';
import type { ChangeEvent } from '../../library/index.js';
import type { Context } from '../context.js';
import type { Db, LauncherRow, Tables } from '../store/tables.js';
import { type Launch, launch } from './launch.js';
import { isWhole, type Launcher, mayWantContents, movedFrom, wants, wantsMove } from './launcher.js';

const eventsPerLook = 500;
const launchesPerCommit = 50;
/** Lets a burst of changes be read at once. */
const pauseMs = 50;
const actor = { clientId: 'workflow-launcher', name: 'workflow' };

/** What a launcher remembers beside its position. */
interface Progress {
  /** The commit and the id of the last node added. */
  added?: string;
  /** How far it has come among the assets of the moved folder that the next event is about. */
  after?: string;
}

type Cursor = Progress & { position: number };

/** Moves the cursor on from where it was read. False if another process, or an edit of the launcher, came first. */
async function moveCursor(db: Db, row: LauncherRow, { position, ...progress }: Cursor): Promise<boolean> {
  const { numUpdatedRows } = await db
    .updateTable('workflow_launchers')
    .set({ position, progress: JSON.stringify(progress) })
    .where((eb) => eb.and(row))
    .executeTakeFirstOrThrow();
  return numUpdatedRows > 0;
}

/** A page of the assets that moved with their folder, which is one event however many they are. */
async function movedWithin({ library }: Context, about: Omit<Launch, 'member'>, from: string, after?: string) {
  const { orgId, launcher, event } = about;
  const reader = library.read(orgId);
  const folder = await reader.byId(event.identifier ?? '');
  if (!folder) return { launches: [] };
  const { assets, next } = await reader.assetsUnder(folder.id, after, launchesPerCommit);
  const launches = assets
    .map(({ id, path }) => ({ id, rest: path.slice(folder.path.length) }))
    .map(({ id, rest }) => ({ ...about, member: { id, path: event.path + rest }, from: from + rest }))
    .filter((it) => wantsMove(launcher, it.from, it.member.path));
  return { launches, next };
}

/** The assets that came into a folder only after its move, and so did not move with it. */
function latecomers(launcher: Launcher, folder: string, later: { event: ChangeEvent }[]): Set<string | undefined> {
  const isLate = new Map<string | undefined, boolean>();
  for (const { event } of later) {
    const from = movedFrom(event);
    if (isLate.has(event.identifier)) continue;
    if (from !== undefined)
      isLate.set(event.identifier, !from.startsWith(`${folder}/`) && wants(launcher, event, false));
    else if (event.type === 'NODE_ADDED' && isWhole(event)) isLate.set(event.identifier, true);
  }
  return new Set([...isLate.keys()].filter((id) => isLate.get(id)));
}

/** What to launch for the next events, and where that leaves the launcher. */
async function plan(context: Context, row: LauncherRow, changes: { position: number; event: ChangeEvent }[]) {
  const launcher = JSON.parse(row.definition) as Launcher;
  const cursor: Cursor = { ...(JSON.parse(row.progress) as Progress), position: row.position };
  const launches: Launch[] = [];
  for (const { position, event } of changes) {
    const about = { orgId: row.org_id, name: row.name, launcher, position, event };
    const { identifier: id = '', owner } = event;
    const from = movedFrom(event);
    if (event.type === 'NODE_ADDED' && isWhole(event)) cursor.added = `${event.commit}:${id}`;

    if (from !== undefined && owner?.type === 'folder' && mayWantContents(launcher, event.path)) {
      const page = await movedWithin(context, about, from, cursor.after);
      const later = changes.filter((change) => change.position > position);
      const late = latecomers(launcher, event.path, later);
      launches.push(...page.launches.filter(({ member }) => !late.has(member.id)));
      if ((cursor.after = page.next) !== undefined) break;
    } else {
      cursor.after = undefined;
      if (owner && wants(launcher, event, cursor.added === `${event.commit}:${id}`)) {
        launches.push({ ...about, member: { id, path: owner.path }, from });
      }
    }
    cursor.position = position;
    if (launches.length >= launchesPerCommit) break;
  }
  return { launches, cursor };
}

/** The cursor moves in the transaction that starts the instances, so each event starts them once, whatever dies. */
async function catchUp(context: Context, row: LauncherRow): Promise<void> {
  const { library, db } = context;
  const end = await library.read(row.org_id).lastPosition();
  const changes = await library.read(row.org_id).readChanges(row.position, eventsPerLook);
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

  async function behind(): Promise<LauncherRow[] | undefined> {
    const rows = await db.selectFrom('workflow_launchers').selectAll().where('enabled', '=', 1).execute();
    if (!rows.length) return undefined;
    const ends = new Map((await library.organisations()).map(({ orgId, lastPosition }) => [orgId, lastPosition]));
    const late = rows.filter((row) => row.position < (ends.get(row.org_id) ?? 0));
    return late.length ? late : undefined;
  }

  async function round(): Promise<void> {
    for (const row of (await watchFor(library.notifier, library.topic, behind, 60_000, signal)) ?? []) {
      if (!signal.aborted) await catchUp(context, row).catch(backOff);
    }
  }

  async function backOff(error: unknown): Promise<void> {
    report(error);
    await sleep(1000, undefined, { signal }).catch(() => undefined);
  }

  await every(pauseMs, () => round().catch(backOff), report, signal);
}
