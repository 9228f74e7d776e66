import type { Context } from '../context.js';
import { nodeOf } from '../engine/graph.js';
import type { Token, Work, WorkOutcome } from '../engine/state.js';
import { findInstance, type Instance } from '../store/instances.js';
import type { Tables } from '../store/tables.js';
import type { TokenKey } from '../store/tokens.js';
import { actorOf, signalInstance } from '../transitions.js';
import { prepare, timeLimitOf } from './prepare.js';
import type { Commit } from './step.js';

const longestNote = 4000;
/** Node's timers overflow past 24 days. */
const longestTimerMs = 2 ** 31 - 1;

function shortened(outcome: WorkOutcome): WorkOutcome {
  if (outcome.type === 'progress') return outcome;
  const note = outcome.note?.slice(-longestNote);
  return outcome.type === 'done'
    ? { ...outcome, note }
    : { ...outcome, note, error: outcome.error.slice(0, longestNote) };
}

/** Runs a step's changes and records the step in one transaction, unless its token has been used up meanwhile. */
async function record(context: Context, { orgId, id }: Instance, token: number, commit: Commit): Promise<void> {
  await context.library.change(orgId, actorOf(id), async (tx) => {
    const instance = await findInstance(tx.tables<Tables>(), orgId, id);
    if (!instance?.state.tokens.some((it) => it.id === token)) return;
    await signalInstance(context, tx, instance, { ...shortened(await commit(tx, instance)), token });
  });
}

function failureOf(error: unknown): WorkOutcome {
  const { message = error, log } = Object(error) as { message?: unknown; log?: unknown };
  return { type: 'failed', error: String(message), note: typeof log === 'string' ? log.trim() : undefined };
}

async function runWork(context: Context, instance: Instance, token: Token<Work>, stop: AbortSignal): Promise<void> {
  const node = nodeOf(await context.loadGraph(context.db, instance.orgId, instance.versions), token.node);
  const limit = timeLimitOf(node) ?? Infinity;
  // Time in the queue does not count against a step that has not begun.
  const left = token.progress === undefined ? limit : token.since + limit - Date.now();
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), Math.min(Math.max(left, 0), longestTimerMs));
  if (left <= 0) timeout.abort();
  const signal = AbortSignal.any([stop, timeout.signal]);
  try {
    signal.throwIfAborted();
    await record(context, instance, token.id, await prepare({ context, instance, token, node, signal }));
  } catch (error) {
    if (stop.aborted) return;
    const failure: WorkOutcome = timeout.signal.aborted
      ? { type: 'failed', error: `The step took longer than its timeout of ${limit / 1000}s`, timedOut: true }
      : failureOf(error);
    context.logger.warn({ workflow: instance.id, step: node.id, ...failure }, 'a workflow step failed');
    // If the database is what failed, so does this, and the attempt is not counted.
    await record(context, instance, token.id, () => Promise.resolve(failure));
  } finally {
    clearTimeout(timer);
  }
}

async function timeOut(context: Context, { orgId, id }: Instance, token: number): Promise<void> {
  await context.library.change(orgId, actorOf(id), async (tx) => {
    const instance = await findInstance(tx.tables<Tables>(), orgId, id);
    const found = instance?.state.tokens.find((it) => it.id === token);
    const due = found && 'dueAt' in found && (found.dueAt ?? Infinity) <= Date.now();
    if (instance?.state.status === 'RUNNING' && due)
      await signalInstance(context, tx, instance, { type: 'timeout', token });
  });
}

/** Does what a token that has fallen due waits for. */
export async function runToken(context: Context, orgId: string, key: TokenKey, stop: AbortSignal): Promise<void> {
  const instance = await findInstance(context.db, orgId, key.instance_id);
  if (instance?.state.status !== 'RUNNING') return;
  const token = instance.state.tokens.find(({ id }) => id === key.token);
  if (token?.waiting === 'work') await runWork(context, instance, token, stop);
  else if (token) await timeOut(context, instance, token.id);
}
