import { HttpError } from '../../../shared/http/errors.js';
import type { TimeSlice } from '../../../shared/time-slice.js';
import type { ChangeEvent, LibraryTransaction } from '../../library/index.js';
import type { Context } from '../context.js';
import { evaluation, UnclearConditionError } from '../model/conditions.js';
import type { Trigger } from '../model/fields.js';
import { payloadItemOf } from '../payload.js';
import { findInstance, hasLaunched, launchKeyPrefix, type Member } from '../store/instances.js';
import type { Db, Tables } from '../store/tables.js';
import { instanceIdOf, modelPath, startInstance } from '../transitions.js';
import { isAboutWholeNode, type Launcher } from './launcher.js';

export interface Launch {
  orgId: string;
  name: string;
  launcher: Launcher;
  position: number;
  event: ChangeEvent;
  /** The node to start on, with its path at the time of the event. */
  member: Member;
  from?: string;
  /** The condition had no clear result, so this is to be reported in place of a start. */
  unclear?: UnclearConditionError;
}

/** The models whose changes led to an event. Undefined if the instance that made it has been purged. */
async function ancestryOf(db: Db, orgId: string, event: ChangeEvent): Promise<string[] | undefined> {
  const id = instanceIdOf(event.clientId);
  if (id === undefined) return [];
  const author = await findInstance(db, orgId, id);
  return author && [...new Set([...author.ancestry, ...author.versions.map(({ name }) => name)])];
}

const isRemoval = (event: ChangeEvent): boolean => event.type === 'NODE_REMOVED' && isAboutWholeNode(event);

function triggerOf({ event, member, from }: Launch): Trigger {
  const text = (value: unknown) => (typeof value === 'string' ? value : undefined);
  const path = from === undefined ? event.path : member.path;
  const { state, cause } = event.info ?? {};
  return { type: event.type, path, user: event.userID, from, state: text(state), cause: text(cause) };
}

/** Drops a launch whose node is gone or fails the launcher's condition. That may take long, so it needs no transaction. */
export async function screen(
  { library }: Context,
  request: Launch,
  slice: TimeSlice,
  signal: AbortSignal,
): Promise<Launch[]> {
  const { orgId, launcher, event, member } = request;
  await slice.pauseIfOver();
  const node = await library.read(orgId).byId(member.id);
  if (!node && !isRemoval(event)) return [];
  if (launcher.when === undefined) return [request];
  const variables = { payload: payloadItemOf(member, node), event: triggerOf(request), now: new Date().toISOString() };
  try {
    return (await slice.run(evaluation(launcher.when, variables), signal)) ? [request] : [];
  } catch (error) {
    if (error instanceof UnclearConditionError) return [{ ...request, unclear: error }];
    throw error;
  }
}

/** Starts the launcher's model on one node, unless that model itself caused the change. A repeat starts nothing. */
export async function launch(context: Context, tx: LibraryTransaction, request: Launch): Promise<void> {
  const { orgId, name, launcher, event, member } = request;
  const { model, metadata = {} } = launcher;
  const ancestry = await ancestryOf(tx.tables<Tables>(), orgId, event);
  if (!ancestry || ancestry.includes(model)) return;
  // An earlier launch on a newly added node can only have come from its folder's move, so this one would be a
  // duplicate.
  const isAddition = event.type === 'NODE_ADDED' && isAboutWholeNode(event);
  if (isAddition && (await hasLaunched(tx.tables<Tables>(), orgId, name, member.id))) return;
  if (!isRemoval(event) && !(await tx.pathsOf([member.id])).size) return;
  const trigger = triggerOf(request);

  // A request that changes five properties of an asset has five events, but must start only one instance.
  const change = event.type === 'PROCESSING_ENDED' ? request.position : event.commit;
  const key = `${launchKeyPrefix(name)}${change}:${member.id}`;
  const initiator = ancestry.length ? null : event.userID;
  const start = { orgId, model, key, payload: [member], metadata, initiator, launcher: name, event: trigger, ancestry };
  try {
    if (request.unclear) throw request.unclear;
    await startInstance(context, tx, start);
  } catch (error) {
    // A model that cannot start must not hold up the events behind this one.
    if (!(error instanceof HttpError)) throw error;
    const info = { launcher: name, model: modelPath(model), message: error.message };
    context.logger.error({ ...info, path: member.path }, 'a launcher could not start its model');
    tx.emit({ type: 'WORKFLOW_LAUNCH_FAILED', path: member.path, identifier: member.id, info });
  }
}
