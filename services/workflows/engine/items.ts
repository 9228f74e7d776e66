import { HttpError } from '../../../shared/http/errors.js';
import { type Graph, type Node, nodeOf } from './graph.js';
import type { Item, Signal, Token } from './state.js';
import type { Walk } from './walk.js';

export interface Route {
  id: string;
  label: string;
}

/** The ways in which an inbox item can be completed. */
export function routesOf(graph: Graph, item: Token<Item>): Route[] {
  const node = nodeOf(graph, item.node);
  if (item.reason === 'pause') return [{ id: 'continue', label: 'Continue' }];
  if (item.reason === 'participant' && node.type === 'participant') {
    return node.routes.map(({ id, label }) => ({ id, label }));
  }
  // A split or a choice of participant has no one way on.
  const skip = 'next' in node ? [{ id: 'skip', label: 'Skip the step' }] : [];
  return [{ id: 'retry', label: 'Retry' }, ...skip, { id: 'terminate', label: 'Terminate the workflow' }];
}

export function abort(walk: Walk, details: { by: string; comment?: string }): void {
  walk.state.status = 'ABORTED';
  walk.state.tokens = [];
  walk.record('aborted', undefined, details);
}

function decide(walk: Walk, node: Node & { type: 'participant' }, id?: string, by?: string, comment?: string): void {
  const route = node.routes.find((it) => it.id === id) ?? node.routes[0];
  if (!route) throw new Error(`${node.id} has no route`);
  walk.record('step', node, { route: route.id, by, comment });
  walk.go(route.to, { route: route.id, by: by ?? null, comment: comment ?? null, serial: ++walk.state.serial });
}

export function completeItem(walk: Walk, item: Token<Item>, signal: Extract<Signal, { type: 'complete' }>): void {
  const { route, by, comment } = signal;
  const ids = routesOf(walk.graph, item).map(({ id }) => id);
  if (!ids.includes(route)) throw new HttpError(400, `route: expected one of ${ids.join(', ')}`);
  const node = nodeOf(walk.graph, item.node);
  walk.remove(item.id);
  walk.state.jumps = 0;
  walk.merge(signal.metadata);
  if (item.reason === 'participant' && node.type === 'participant') {
    decide(walk, node, route, by, comment);
  } else if (route === 'terminate') {
    abort(walk, { by, comment });
  } else if (route !== 'retry' && 'next' in node) {
    walk.record(route === 'skip' ? 'skipped' : 'continued', node, { by, comment });
    walk.go(node.next, item.decision);
  } else {
    walk.record('retried', node, { by, comment });
    walk.wait(item, { waiting: 'work', dueAt: walk.now, since: walk.now, failures: 0, progress: item.progress });
  }
}

/** The item keeps its id, and its timeout. */
export function delegateItem(walk: Walk, item: Token<Item>, to: string, by?: string, comment?: string): void {
  item.assignee = to;
  walk.record('delegated', nodeOf(walk.graph, item.node), { assignee: to, by, comment });
}

export function timeOutItem(walk: Walk, item: Token<Item>): void {
  const node = nodeOf(walk.graph, item.node);
  if (node.type !== 'participant' || item.dueAt === undefined || item.dueAt > walk.now) {
    throw new HttpError(409, 'The item is not due');
  }
  walk.record('timed-out', node, { assignee: item.assignee });
  item.dueAt = undefined;
  item.overdue = true;
  const { onTimeout = 'alert' } = node.step;
  if (onTimeout === 'alert') return;
  if (onTimeout !== 'advance' && 'assign' in onTimeout) {
    delegateItem(walk, item, onTimeout.assign);
    return;
  }
  // Nobody has answered, so the jumps go on being counted: a loop of timeouts is endless too.
  walk.remove(item.id);
  decide(walk, node, onTimeout === 'advance' ? undefined : onTimeout.route);
}
