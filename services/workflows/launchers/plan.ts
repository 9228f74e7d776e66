import type { Steps } from '../../../shared/steps.js';
import type { TimeSlice } from '../../../shared/time-slice.js';
import type { ChangeEvent } from '../../library/index.js';
import type { Context } from '../context.js';
import type { LauncherRow } from '../store/tables.js';
import type { Launch } from './launch.js';
import { isAboutWholeNode, type Launcher, mayMatchContents, movedFrom, matchesEvent, matchesMove } from './launcher.js';

const launchesPerPlan = 50;

/** The state that a launcher stores besides its journal position. */
interface Progress {
  /** The commit and the id of the last node added. */
  added?: string;
  /** The cursor among the assets of a moved folder, while the event of that move is being handled. */
  after?: string;
}

export type Cursor = Progress & { position: number };

/** A page of the assets inside a moved folder. The journal has only one event for all of them. */
async function movedWithin({ library }: Context, base: Omit<Launch, 'member'>, from: string, after?: string) {
  const { orgId, event } = base;
  const reader = library.read(orgId);
  const folder = await reader.byId(event.identifier ?? '');
  if (!folder) return { launches: [] };
  const { assets, next } = await reader.assetsUnder(folder.id, after, launchesPerPlan);
  const launches = assets
    .map(({ id, path }) => ({ id, rest: path.slice(folder.path.length) }))
    .map(({ id, rest }) => ({ ...base, member: { id, path: event.path + rest }, from: from + rest }));
  return { launches, next };
}

/** The assets that came into a folder only after its move, and so did not move with it. */
function* addedAfterMove(
  launcher: Launcher,
  folder: string,
  later: { event: ChangeEvent }[],
): Steps<Set<string | undefined>> {
  const isLate = new Map<string | undefined, boolean>();
  for (const { event } of later) {
    yield;
    const from = movedFrom(event);
    if (isLate.has(event.identifier)) continue;
    if (from !== undefined)
      isLate.set(event.identifier, !from.startsWith(`${folder}/`) && matchesEvent(launcher, event, false));
    else if (event.type === 'NODE_ADDED' && isAboutWholeNode(event)) isLate.set(event.identifier, true);
  }
  return new Set([...isLate.keys()].filter((id) => isLate.get(id)));
}

/** Works out the launches for the next events, and the launcher's cursor after them. */
export async function plan(
  context: Context,
  row: LauncherRow,
  changes: { position: number; event: ChangeEvent }[],
  slice: TimeSlice,
) {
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
      const late = await slice.run(addedAfterMove(launcher, event.path, later));
      for (const it of page.launches) {
        if (!late.has(it.member.id) && matchesMove(launcher, it.from, it.member.path)) launches.push(it);
        await slice.pauseIfOver();
      }
      if ((cursor.after = page.next) !== undefined) break;
    } else {
      cursor.after = undefined;
      if (owner && matchesEvent(launcher, event, cursor.added === `${event.commit}:${id}`)) {
        launches.push({ ...base, member: { id, path: owner.path }, from });
      }
    }
    cursor.position = position;
    await slice.pauseIfOver();
    if (launches.length >= launchesPerPlan) break;
  }
  return { launches, cursor };
}
