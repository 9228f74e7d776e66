import { HttpError } from '../../../shared/http/errors.js';
import type { Entry } from '../../../shared/protocol/workflows.js';
import type { JsonObject } from '../model/values.js';
import { type Graph, type Node, nodeOf } from './graph.js';
import { abort, completeItem, delegateItem, timeOutItem } from './items.js';
import type { Signal, State, Timer, Token, Transition, Work, WorkOutcome } from './state.js';
import { TransitionBuilder } from './transition-builder.js';

export const hasEnded = ({ status }: State): boolean => status === 'COMPLETED' || status === 'ABORTED';

export function begin(graph: Graph, metadata: JsonObject, details: Omit<Entry, 'type'>, now: number): Transition {
  const builder = new TransitionBuilder(
    graph,
    { status: 'RUNNING', tokens: [], metadata: {}, serial: 0, taken: [], jumps: 0 },
    now,
  );
  builder.merge(metadata);
  builder.record('started', undefined, details);
  builder.go(graph.first);
  return builder.finish();
}

/** Timeouts do not run during a suspension, so each due time is moved by its length. */
function resume(builder: TransitionBuilder): void {
  const { state, now } = builder;
  const pause = now - (state.suspendedAt ?? now);
  state.status = 'RUNNING';
  state.suspendedAt = undefined;
  for (const token of state.tokens) {
    if (token.waiting !== 'work' && 'dueAt' in token && token.dueAt !== undefined) token.dueAt += pause;
    if (token.waiting === 'work') token.since += pause;
    if (token.waiting !== 'resume') continue;
    builder.remove(token.id);
    builder.go(token.node, token.decision);
  }
}

function control(builder: TransitionBuilder, { type, ...details }: Exclude<Signal, { token: number }>): void {
  const { state } = builder;
  if (type === 'terminate') {
    abort(builder, details);
  } else if (type === 'suspend' && state.status === 'RUNNING') {
    state.status = 'SUSPENDED';
    state.suspendedAt = builder.now;
    builder.record('suspended', undefined, details);
  } else if (type === 'resume' && state.status === 'SUSPENDED') {
    builder.record('resumed', undefined, details);
    resume(builder);
  }
}

const maxAttempts = 3;

const retryPauseMs = (failures: number): number => 1000 * failures;

type Outcome<Type> = Extract<WorkOutcome, { type: Type }>;

function succeed(builder: TransitionBuilder, token: Token<Work>, node: Node, outcome: Outcome<'done'>): void {
  builder.merge(outcome.metadata);
  switch (node.type) {
    case 'process':
      builder.record('step', node, { message: outcome.note });
      if (node.step.autoAdvance === false) builder.assignToAdministrators(token, { reason: 'pause' });
      else builder.go(node.next, token.decision);
      return;
    case 'or': {
      const exit = node.guards[outcome.branch ?? -1] ?? node.otherwise;
      builder.record('step', node, { route: exit.label });
      builder.go(exit.to, token.decision);
      return;
    }
    case 'goto':
      builder.jump(token, node, outcome.branch !== undefined);
      return;
    case 'participant':
      if (!outcome.assignee) throw new Error('No participant was chosen');
      builder.assign(token, node, outcome.assignee);
      return;
    default:
      throw new Error(`There is nothing to run at ${node.id}`);
  }
}

function fail(builder: TransitionBuilder, token: Token<Work>, node: Node, outcome: Outcome<'failed'>): void {
  const { error, timedOut, note } = outcome;
  if (timedOut && node.type === 'process' && node.step.onTimeout === 'advance') {
    builder.record('timed-out', node, { message: error });
    builder.go(node.next, token.decision);
    return;
  }
  builder.record('failed', node, { message: note ? `${error}\n${note}` : error });
  const failures = token.failures + 1;
  const progress = outcome.discardProgress ? undefined : token.progress;
  if (failures >= maxAttempts) {
    builder.assignToAdministrators(token, { reason: 'failure', error, progress });
    return;
  }
  const dueAt = builder.now + retryPauseMs(failures);
  builder.wait(token, { waiting: 'work', dueAt, since: dueAt, failures, progress });
}

/** Applies the outcome of a process, a rule or a chooser. */
function applyWorkOutcome(builder: TransitionBuilder, token: Token<Work>, outcome: WorkOutcome): void {
  const node = nodeOf(builder.graph, token.node);
  builder.remove(token.id);
  if (outcome.type === 'done') succeed(builder, token, node, outcome);
  else if (outcome.type === 'failed') fail(builder, token, node, outcome);
  else {
    const { since, failures } = token;
    const { pauseMs, progress } = outcome;
    builder.wait(token, { waiting: 'work', dueAt: builder.now + pauseMs, since, failures, progress });
  }
}

function timeOutContainer(builder: TransitionBuilder, timer: Token<Timer>): void {
  const node = nodeOf(builder.graph, timer.node);
  if (node.type !== 'container' || timer.dueAt > builder.now) throw new HttpError(409, 'The container is not due');
  builder.remove(timer.id);
  builder.record('timed-out', node);
  if (node.onTimeout !== 'advance') return;
  const isInside = (token: Token): boolean => token.node.startsWith(`${node.id}/`);
  for (const { id } of builder.state.tokens.filter(isInside)) builder.remove(id);
  builder.go(node.next, timer.decision);
}

function deliver(builder: TransitionBuilder, signal: Extract<Signal, { token: number }>): void {
  const token = builder.state.tokens.find(({ id }) => id === signal.token);
  if (signal.type === 'done' || signal.type === 'progress' || signal.type === 'failed') {
    if (token?.waiting !== 'work') throw new HttpError(409, 'The step has already ended');
    // This applies during a suspension too: a step that was already running is recorded, and the next one waits.
    applyWorkOutcome(builder, token, signal);
    return;
  }
  if (builder.state.status === 'SUSPENDED') throw new HttpError(409, 'The workflow is suspended');
  if (token?.waiting === 'timer' && signal.type === 'timeout') {
    timeOutContainer(builder, token);
    return;
  }
  if (token?.waiting !== 'person') throw new HttpError(409, 'The item has already been completed');
  if (signal.type === 'complete') completeItem(builder, token, signal);
  else if (signal.type === 'delegate') delegateItem(builder, token, signal.to, signal.by, signal.comment);
  else timeOutItem(builder, token);
}

/** Computes the next state and its history entries, without side effects. Throws a 4xx if the signal does not apply. */
export function advance(graph: Graph, state: State, signal: Signal, now: number): Transition {
  if (hasEnded(state)) throw new HttpError(409, `The workflow has ended: it is ${state.status}`);
  const builder = new TransitionBuilder(graph, state, now);
  if ('token' in signal) deliver(builder, signal);
  else control(builder, signal);
  return builder.finish();
}
