import { TimeSlice } from '../../../shared/time-slice.js';
import type { LibraryTransaction } from '../../library/index.js';
import type { Context } from '../context.js';
import { type Node, nodeOf } from '../engine/graph.js';
import type { Token, Work, WorkOutcome } from '../engine/state.js';
import { fillText } from '../model/placeholders.js';
import { type ArgumentsOf, processArguments, type ProcessName } from '../model/processes.js';
import { millisecondsOf } from '../model/values.js';
import { findInstance, type Instance } from '../store/instances.js';
import type { Tables } from '../store/tables.js';
import type { TokenKey } from '../store/tokens.js';
import { actorOf, signalInstance } from '../transitions.js';
import { webhook } from './webhook.js';
import { createVersion, move, setProperty } from './changes.js';
import { chooseParticipant, decide, runWorker } from './custom.js';
import { applyProfile, writeBack } from './processing.js';
import { type Attempt, type Commit, done, snapshotPayload } from './step.js';

const maxLogLength = 16_000;

async function log(attempt: Attempt, { message, level = 'info' }: ArgumentsOf<'log'>): Promise<Commit> {
  const { context, instance, node } = attempt;
  const slice = new TimeSlice();
  const lines = new Set<string>();
  for (const variables of (await snapshotPayload(attempt)).each) {
    const text = fillText(message, variables).slice(0, maxLogLength);
    if (!lines.has(text)) {
      context.logger[level]({ workflow: instance.id, model: instance.model, step: node.id, text }, 'workflow log');
    }
    lines.add(text);
    await slice.pauseIfOver();
  }
  return done({ note: [...lines].join('\n') });
}

const processes: { [Name in ProcessName]: (attempt: Attempt, args: ArgumentsOf<Name>) => Commit | Promise<Commit> } = {
  log,
  'set-property': setProperty,
  'create-version': createVersion,
  move,
  'apply-profile': applyProfile,
  'write-back': writeBack,
  webhook,
};

const runProcess = <Name extends ProcessName>(attempt: Attempt, name: Name, args: ArgumentsOf<Name>) =>
  processes[name](attempt, args);

/** Does the part of a step that needs no transaction. */
async function prepare(attempt: Attempt): Promise<Commit> {
  const { node } = attempt;
  switch (node.type) {
    case 'process':
      return 'worker' in node.step
        ? runWorker(attempt, node.step.worker, node.step.args)
        : runProcess(attempt, node.step.process, processArguments[node.step.process].parse(node.step.args ?? {}));
    case 'or':
      return decide(attempt, node.guards);
    case 'goto':
      return decide(attempt, [node.guard]);
    case 'participant':
      return chooseParticipant(attempt, node.step);
    default:
      throw new Error(`There is nothing to run at ${node.id}`);
  }
}

const webhookTimeout = '30s';

/** How long one attempt may take. Hosted workers and processing have limits of their own besides. */
function timeLimitOf(node: Node): number | undefined {
  if (node.type !== 'process') return undefined;
  const { step } = node;
  const timeout = step.timeout ?? ('process' in step && step.process === 'webhook' ? webhookTimeout : undefined);
  return timeout === undefined ? undefined : millisecondsOf(timeout);
}

const maxNoteLength = 4000;
/** Node's timers overflow past 24 days. */
const maxTimerMs = 2 ** 31 - 1;

function shortened(outcome: WorkOutcome): WorkOutcome {
  if (outcome.type === 'progress') return outcome;
  const note = outcome.note?.slice(-maxNoteLength);
  return outcome.type === 'done'
    ? { ...outcome, note }
    : { ...outcome, note, error: outcome.error.slice(0, maxNoteLength) };
}

/**
 * Runs a step's changes and records the step in one transaction, unless its token has been consumed in the meantime.
 */
async function record(context: Context, { orgId, id }: Instance, token: number, commit: Commit, signal: AbortSignal) {
  async function work(tx: LibraryTransaction): Promise<void> {
    const instance = await findInstance(tx.tables<Tables>(), orgId, id);
    if (!instance?.state.tokens.some((it) => it.id === token)) return;
    await signalInstance(context, tx, instance, { ...shortened(await commit(tx, instance)), token });
  }
  await context.library.change(orgId, actorOf(id), work, signal);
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
  const timer = setTimeout(() => timeout.abort(), Math.min(Math.max(left, 0), maxTimerMs));
  if (left <= 0) timeout.abort();
  const signal = AbortSignal.any([stop, timeout.signal]);
  try {
    signal.throwIfAborted();
    await record(context, instance, token.id, await prepare({ context, instance, token, node, signal }), signal);
  } catch (error) {
    if (stop.aborted) return;
    const failure: WorkOutcome = timeout.signal.aborted
      ? { type: 'failed', error: `The step took longer than its timeout of ${limit / 1000}s`, timedOut: true }
      : failureOf(error);
    context.logger.warn({ workflow: instance.id, step: node.id, ...failure }, 'a workflow step failed');
    // If the database caused the failure, this fails too, and the attempt is not counted.
    await record(context, instance, token.id, () => Promise.resolve(failure), stop);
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

/** Runs the step of a token that is due, or applies its timeout. */
export async function runDueToken(context: Context, orgId: string, key: TokenKey, stop: AbortSignal): Promise<void> {
  const instance = await findInstance(context.db, orgId, key.instance_id);
  if (instance?.state.status !== 'RUNNING') return;
  const token = instance.state.tokens.find(({ id }) => id === key.token);
  if (token?.waiting === 'work') await runWork(context, instance, token, stop);
  else if (token) await timeOut(context, instance, token.id);
}
