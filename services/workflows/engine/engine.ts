import { HttpError } from '../../../shared/http/errors.js';
import type { Entry } from '../../../shared/protocol/workflows.js';
import type { JsonObject } from '../model/values.js';
import { type Graph, nodeOf } from './graph.js';
import { abort, completeItem, delegateItem, timeOutItem } from './items.js';
import type { Signal, State, Timer, Token, Transition } from './state.js';
import { Walk } from './walk.js';
import { settleWork } from './work.js';

export const hasEnded = ({ status }: State): boolean => status === 'COMPLETED' || status === 'ABORTED';

export function begin(graph: Graph, metadata: JsonObject, details: Omit<Entry, 'type'>, now: number): Transition {
  const walk = new Walk(graph, { status: 'RUNNING', tokens: [], metadata: {}, serial: 0, taken: [], jumps: 0 }, now);
  walk.merge(metadata);
  walk.record('started', undefined, details);
  walk.go(graph.first);
  return walk.finish();
}

/** The clocks of timeouts stand still during a suspension. */
function resume(walk: Walk): void {
  const { state, now } = walk;
  const pause = now - (state.suspendedAt ?? now);
  state.status = 'RUNNING';
  state.suspendedAt = undefined;
  for (const token of state.tokens) {
    if (token.waiting !== 'work' && 'dueAt' in token && token.dueAt !== undefined) token.dueAt += pause;
    if (token.waiting === 'work') token.since += pause;
    if (token.waiting !== 'resume') continue;
    walk.remove(token.id);
    walk.go(token.node, token.decision);
  }
}

function control(walk: Walk, { type, ...details }: Exclude<Signal, { token: number }>): void {
  const { state } = walk;
  if (type === 'terminate') {
    abort(walk, details);
  } else if (type === 'suspend' && state.status === 'RUNNING') {
    state.status = 'SUSPENDED';
    state.suspendedAt = walk.now;
    walk.record('suspended', undefined, details);
  } else if (type === 'resume' && state.status === 'SUSPENDED') {
    walk.record('resumed', undefined, details);
    resume(walk);
  }
}

function timeOutContainer(walk: Walk, timer: Token<Timer>): void {
  const node = nodeOf(walk.graph, timer.node);
  if (node.type !== 'container' || timer.dueAt > walk.now) throw new HttpError(409, 'The container is not due');
  walk.remove(timer.id);
  walk.record('timed-out', node);
  if (node.onTimeout !== 'advance') return;
  const isInside = (token: Token): boolean => token.node.startsWith(`${node.id}/`);
  for (const { id } of walk.state.tokens.filter(isInside)) walk.remove(id);
  walk.go(node.next, timer.decision);
}

function deliver(walk: Walk, signal: Extract<Signal, { token: number }>): void {
  const token = walk.state.tokens.find(({ id }) => id === signal.token);
  if (signal.type === 'done' || signal.type === 'progress' || signal.type === 'failed') {
    if (token?.waiting !== 'work') throw new HttpError(409, 'The step has already ended');
    // Also during a suspension: a step that was under way then is recorded, and the next one is held.
    settleWork(walk, token, signal);
    return;
  }
  if (walk.state.status === 'SUSPENDED') throw new HttpError(409, 'The workflow is suspended');
  if (token?.waiting === 'timer' && signal.type === 'timeout') {
    timeOutContainer(walk, token);
    return;
  }
  if (token?.waiting !== 'person') throw new HttpError(409, 'The item has already been completed');
  if (signal.type === 'complete') completeItem(walk, token, signal);
  else if (signal.type === 'delegate') delegateItem(walk, token, signal.to, signal.by, signal.comment);
  else timeOutItem(walk, token);
}

/** The engine: the next state, and what to add to the history. Pure. Throws a 4xx for a signal that does not apply. */
export function advance(graph: Graph, state: State, signal: Signal, now: number): Transition {
  if (hasEnded(state)) throw new HttpError(409, `The workflow has ended: it is ${state.status}`);
  const walk = new Walk(graph, state, now);
  if ('token' in signal) deliver(walk, signal);
  else control(walk, signal);
  return walk.finish();
}
