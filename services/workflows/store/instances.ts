import { sql } from 'kysely';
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

/** How the idempotency key of every instance that a launcher starts begins. */
export const launchKeyPrefix = (launcher: string): string => `launcher:${launcher}:`;

export async function hasLaunched(db: Db, orgId: string, launcher: string, nodeId: string): Promise<boolean> {
  const prefix = launchKeyPrefix(launcher);
  const found = await instancesOf(db, orgId)
    .clearSelect()
    .select('id')
    .where('id', 'in', instancesOn(db, nodeId))
    .where(sql`substr(start_key, 1, ${sql.lit(prefix.length)})`, '=', prefix)
    .limit(1)
    .execute();
  return found.length > 0;
}

/** Lists the ids of instances, newest first. An instance may be megabytes long, so the caller reads one at a time. */
export async function listInstanceIds(db: Db, orgId: string, filter: InstanceFilter, limit: number) {
  const { state, model, member, after } = filter;
  let query = instancesOf(db, orgId).clearSelect().select('id');
  if (state) query = query.where('status', '=', state);
  if (model) query = query.where('model', '=', model);
  if (member) query = query.where('id', 'in', instancesOn(db, member));
  if (after) query = query.where('id', '<', after);
  return (await query.orderBy('id', 'desc').limit(limit).execute()).map(({ id }) => id);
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

const entriesPerDelete = 2000;

/**
 * Deletes an instance that ended before a time, or only the newest part of its history if that is long. Returns how
 * many instances are gone, or undefined if there is none to delete. An instance that has ended has no tokens.
 */
export async function purgeOne(db: Db, orgId: string, time: number): Promise<0 | 1 | undefined> {
  const ended = instancesOf(db, orgId).clearSelect().select(['id', 'entries']).where('ended_at', '<', time);
  const found = await ended.orderBy('ended_at').limit(1).executeTakeFirst();
  if (!found) return undefined;
  const { id } = found;
  const entries = Math.max(0, found.entries - entriesPerDelete);
  await db.deleteFrom('workflow_history').where('instance_id', '=', id).where('position', '>', entries).execute();
  if (entries) {
    await db.updateTable('workflow_instances').set({ entries }).where('id', '=', id).execute();
    return 0;
  }
  await db.deleteFrom('workflow_members').where('instance_id', '=', id).execute();
  await db.deleteFrom('workflow_instances').where('id', '=', id).execute();
  return 1;
}
