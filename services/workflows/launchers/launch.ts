import { HttpError } from '../../../shared/http/errors.js';
import type { ChangeEvent, LibraryTransaction } from '../../library/index.js';
import type { Context } from '../context.js';
import { holds } from '../model/conditions.js';
import type { Trigger } from '../model/fields.js';
import { subjectOf } from '../payload.js';
import { findInstance, hasLaunched, type Member } from '../store/instances.js';
import type { Db, Tables } from '../store/tables.js';
import { instanceBehind, modelPath, startInstance } from '../transitions.js';
import { isWhole, type Launcher } from './launcher.js';

export interface Launch {
  orgId: string;
  name: string;
  launcher: Launcher;
  position: number;
  event: ChangeEvent;
  /** With the path that the event gave it. */
  member: Member;
  from?: string;
}

/** The models whose changes led to an event. Undefined if that is no longer known. */
async function ancestryOf(db: Db, orgId: string, event: ChangeEvent): Promise<string[] | undefined> {
  const id = instanceBehind(event.clientId);
  if (id === undefined) return [];
  const author = await findInstance(db, orgId, id);
  return author && [...new Set([...author.ancestry, ...author.versions.map(({ name }) => name)])];
}

function triggerOf({ event, member, from }: Launch): Trigger {
  const text = (value: unknown) => (typeof value === 'string' ? value : undefined);
  const path = from === undefined ? event.path : member.path;
  const { state, cause } = event.info ?? {};
  return { type: event.type, path, user: event.userID, from, state: text(state), cause: text(cause) };
}

/** Starts the launcher's model on one node, unless its condition fails or the change is that model's own doing. */
export async function launch(context: Context, tx: LibraryTransaction, request: Launch): Promise<void> {
  const { orgId, name, launcher, event, member } = request;
  const { model, when, metadata = {} } = launcher;
  const ancestry = await ancestryOf(tx.tables<Tables>(), orgId, event);
  if (!ancestry || ancestry.includes(model)) return;
  // Nothing happens to a node before it is added, so an earlier launch found it in a folder that had been moved.
  const isAddition = event.type === 'NODE_ADDED' && isWhole(event);
  if (isAddition && (await hasLaunched(tx.tables<Tables>(), orgId, name, member.id))) return;
  const node = await tx.byId(member.id);
  if (!node && !(event.type === 'NODE_REMOVED' && isWhole(event))) return;
  const trigger = triggerOf(request);
  const facts = { payload: subjectOf(member, node), event: trigger, now: new Date().toISOString() };
  if (when !== undefined && !holds(when, facts)) return;

  // A request that changes five properties of an asset has five events, and is one change.
  const change = event.type === 'PROCESSING_ENDED' ? request.position : event.commit;
  const key = `launcher:${name}:${change}:${member.id}`;
  const initiator = ancestry.length ? null : event.userID;
  const start = { orgId, model, key, payload: [member], metadata, initiator, launcher: name, event: trigger, ancestry };
  try {
    await startInstance(context, tx, start);
  } catch (error) {
    // A model that cannot start must not hold up the events behind this one.
    if (!(error instanceof HttpError)) throw error;
    const info = { launcher: name, model: modelPath(model), message: error.message };
    context.logger.error({ ...info, path: member.path }, 'a launcher could not start its model');
    tx.emit({ type: 'WORKFLOW_LAUNCH_FAILED', path: member.path, identifier: member.id, info });
  }
}
