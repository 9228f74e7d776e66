import { HttpError } from '../../shared/http/errors.js';
import { type Entry, workflowPaths } from '../../shared/protocol/workflows.js';
import type { Actor, LibraryTransaction, Properties } from '../library/index.js';
import type { Context } from './context.js';
import { advance, begin } from './engine/engine.js';
import { checkGraphSize } from './engine/graph.js';
import type { Signal } from './engine/state.js';
import { findInstance, insertInstance, type Instance, type Setup, updateInstance } from './store/instances.js';
import { withContainedModels, findModel } from './store/models.js';
import type { Tables } from './store/tables.js';

const actorPrefix = 'workflow:';

/** The actor of an instance's changes. No client id has this form, so a client cannot impersonate a workflow. */
export const actorOf = (instanceId: string, userData?: string): Actor => ({
  clientId: actorPrefix + instanceId,
  name: 'workflow',
  userData,
});

export const instanceIdOf = (clientId: string): string | undefined =>
  clientId.startsWith(actorPrefix) ? clientId.slice(actorPrefix.length) : undefined;

export const instancePath = (id: string): string => `${workflowPaths.instances}/${id}`;
export const modelPath = (name: string): string => `${workflowPaths.models}/${name}`;
export const itemPath = (id: string, token: number): string => `${instancePath(id)}/workItems/${token}`;

const eventTypes: Record<Entry['type'], `WORKFLOW_${string}`> = {
  started: 'WORKFLOW_STARTED',
  step: 'WORKFLOW_NODE_TRANSITION',
  assigned: 'WORKFLOW_ITEM_ASSIGNED',
  delegated: 'WORKFLOW_ITEM_DELEGATED',
  'timed-out': 'WORKFLOW_STEP_TIMED_OUT',
  failed: 'WORKFLOW_STEP_FAILED',
  retried: 'WORKFLOW_STEP_RETRIED',
  skipped: 'WORKFLOW_STEP_SKIPPED',
  continued: 'WORKFLOW_STEP_CONTINUED',
  suspended: 'WORKFLOW_SUSPENDED',
  resumed: 'WORKFLOW_RESUMED',
  completed: 'WORKFLOW_COMPLETED',
  aborted: 'WORKFLOW_ABORTED',
};

/** Events have the payload's path, so that a reader who filters by folder sees that folder's workflows. */
async function emitEvents(tx: LibraryTransaction, instance: Instance, entries: Entry[]): Promise<void> {
  const [first] = instance.payload;
  if (!first || !entries.length) return;
  const { id: identifier, path } = (await tx.byId(first.id)) ?? first;
  const about = { instance: instancePath(instance.id), model: modelPath(instance.model) };
  for (const { type, step, route, assignee, by } of entries) {
    const given = Object.entries({ ...about, step, route, assignee, by }).filter(([, value]) => value !== undefined);
    tx.emit({ type: eventTypes[type], path, identifier, info: Object.fromEntries(given) as Properties });
  }
}

export interface Start extends Omit<Setup, 'versions' | 'title'> {
  orgId: string;
  model: string;
  title?: string;
  comment?: string;
  /** An idempotency key. If an instance was already started with it, that instance is returned. */
  key?: string;
}

/** Starts the current version of a model. Any `HttpError` is thrown before the first write. */
export async function startInstance(context: Context, tx: LibraryTransaction, start: Start): Promise<Instance> {
  const { orgId, model, title, comment, key, ...setup } = start;
  const db = tx.tables<Tables>();
  const earlier = key === undefined ? undefined : await findInstance(db, orgId, key, 'start_key');
  if (earlier) return earlier;

  const saved = await findModel(db, orgId, model);
  if (!saved) throw new HttpError(404, `There is no model ${model}`);
  const versions = (await withContainedModels(db, orgId, saved)).map(({ name, version }) => ({ name, version }));
  const graph = await context.loadGraph(db, orgId, versions);
  checkGraphSize(model, graph, setup.payload.length);
  const now = Date.now();
  const message = setup.launcher && `By the launcher ${setup.launcher}`;
  const details = { by: setup.initiator ?? undefined, comment, message };
  const first = begin(graph, { ...saved.model.metadata, ...setup.metadata }, details, now);

  const names = { id: context.newId(), org_id: orgId, model, start_key: key ?? null };
  const whole = { ...setup, versions, title: title ?? saved.model.title ?? model };
  const instance = await insertInstance(db, names, whole, first, now);
  await emitEvents(tx, instance, first.entries);
  return instance;
}

/** The instance must have been read in this transaction, which holds its organisation's lock. */
export async function signalInstance(context: Context, tx: LibraryTransaction, instance: Instance, signal: Signal) {
  const db = tx.tables<Tables>();
  const now = Date.now();
  const next = advance(await context.loadGraph(db, instance.orgId, instance.versions), instance.state, signal, now);
  await emitEvents(tx, instance, next.entries);
  return updateInstance(db, instance, next, now);
}
