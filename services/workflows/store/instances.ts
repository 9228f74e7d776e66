import type { Entry, History, Status } from '../../../shared/protocol/workflows.js';
import { hasEnded } from '../engine/engine.js';
import type { State, Transition } from '../engine/state.js';
import type { Trigger } from '../model/fields.js';
import type { JsonObject } from '../model/values.js';
import type { Versions } from './models.js';
import type { Db, InstanceRow } from './tables.js';
import { indexTokens } from './tokens.js';

/** A node in a payload. It is tracked by its id, and `path` is the path that it had at the start. */
export interface Member {
  id: string;
  path: string;
}

/** What is fixed when an instance starts. */
export interface Setup {
  versions: Versions;
  title: string;
  payload: Member[];
  /** The metadata that was given at the start, which a restart uses again. */
  metadata: JsonObject;
  initiator: string | null;
  launcher?: string;
  event?: Trigger;
  /** The models whose changes led to this instance. Its own changes launch none of them. */
  ancestry: string[];
  restartOf?: string;
}

export interface Instance extends Setup {
  id: string;
  orgId: string;
  model: string;
  state: State;
  entries: number;
  startedAt: number;
  endedAt: number | null;
}

const fromRow = (row: InstanceRow): Instance => ({
  ...(JSON.parse(row.setup) as Setup),
  id: row.id,
  orgId: row.org_id,
  model: row.model,
  state: JSON.parse(row.state) as State,
  entries: row.entries,
  startedAt: row.started_at,
  endedAt: row.ended_at,
});

const instancesOf = (db: Db, orgId: string) =>
  db.selectFrom('workflow_instances').selectAll().where('org_id', '=', orgId);

export async function findInstance(db: Db, orgId: string, value: string, by: 'id' | 'start_key' = 'id') {
  const row = await instancesOf(db, orgId).where(by, '=', value).executeTakeFirst();
  return row && fromRow(row);
}

export interface InstanceFilter {
  state?: Status;
  model?: string;
  /** The id of an asset or a folder that is itself in the payload. */
  member?: string;
  after?: string;
}

const instancesOn = (db: Db, nodeId: string) =>
  db.selectFrom('workflow_members').select('instance_id').where('node_id', '=', nodeId);

export async function hasLaunched(db: Db, orgId: string, launcher: string, nodeId: string): Promise<boolean> {
  const rows = await instancesOf(db, orgId).where('id', 'in', instancesOn(db, nodeId)).execute();
  return rows.some((row) => fromRow(row).launcher === launcher);
}

/** Lists instances, newest first. */
export async function listInstances(db: Db, orgId: string, filter: InstanceFilter, limit: number) {
  const { state, model, member, after } = filter;
  let query = instancesOf(db, orgId);
  if (state) query = query.where('status', '=', state);
  if (model) query = query.where('model', '=', model);
  if (member) query = query.where('id', 'in', instancesOn(db, member));
  if (after) query = query.where('id', '<', after);
  return (await query.orderBy('id', 'desc').limit(limit).execute()).map(fromRow);
}

const columnsOf = ({ state, entries }: Transition, earlierEntries: number, now: number) => ({
  status: state.status,
  state: JSON.stringify(state),
  entries: earlierEntries + entries.length,
  ended_at: hasEnded(state) ? now : null,
});

async function addHistory(db: Db, id: string, earlier: number, entries: Entry[], date: number): Promise<void> {
  const rows = entries.map((entry, index) => ({
    instance_id: id,
    position: earlier + index + 1,
    date,
    entry: JSON.stringify(entry),
  }));
  // Both databases limit the parameters of a statement.
  while (rows.length) await db.insertInto('workflow_history').values(rows.splice(0, 500)).execute();
}

export async function insertInstance(
  db: Db,
  names: Pick<InstanceRow, 'id' | 'org_id' | 'model' | 'start_key'>,
  setup: Setup,
  first: Transition,
  now: number,
): Promise<Instance> {
  const row = { ...names, setup: JSON.stringify(setup), started_at: now, ...columnsOf(first, 0, now) };
  await db.insertInto('workflow_instances').values(row).execute();
  const members = setup.payload.map(({ id }) => ({ instance_id: row.id, node_id: id }));
  await db.insertInto('workflow_members').values(members).execute();
  await addHistory(db, row.id, 0, first.entries, now);
  await indexTokens(db, row.org_id, row.id, undefined, first.state);
  return fromRow(row);
}

export async function updateInstance(db: Db, before: Instance, next: Transition, now: number): Promise<Instance> {
  const columns = columnsOf(next, before.entries, now);
  await db.updateTable('workflow_instances').set(columns).where('id', '=', before.id).execute();
  await addHistory(db, before.id, before.entries, next.entries, now);
  await indexTokens(db, before.orgId, before.id, before.state, next.state);
  return { ...before, state: next.state, entries: columns.entries, endedAt: columns.ended_at };
}

export async function readHistory(db: Db, id: string, after: number, limit: number): Promise<History['history']> {
  const rows = await db
    .selectFrom('workflow_history')
    .selectAll()
    .where('instance_id', '=', id)
    .where('position', '>', after)
    .orderBy('position')
    .limit(limit)
    .execute();
  return rows.map(({ position, date, entry }) => ({
    position,
    date: new Date(date).toISOString(),
    ...(JSON.parse(entry) as Entry),
  }));
}

export async function endedBefore(db: Db, orgId: string, time: number, limit: number): Promise<string[]> {
  const query = db.selectFrom('workflow_instances').select('id').where('org_id', '=', orgId);
  return (await query.where('ended_at', '<', time).limit(limit).execute()).map(({ id }) => id);
}

/** Use it only for instances that have ended, because it does not delete tokens. */
export async function removeInstances(db: Db, ids: string[]): Promise<void> {
  if (!ids.length) return;
  await db.deleteFrom('workflow_history').where('instance_id', 'in', ids).execute();
  await db.deleteFrom('workflow_members').where('instance_id', 'in', ids).execute();
  await db.deleteFrom('workflow_instances').where('id', 'in', ids).execute();
}
