import { HttpError } from '../../../shared/http/errors.js';
import { type Graph, type Node, nodeOf } from './graph.js';
import type { InboxItem, Signal, Token } from './state.js';
import type { TransitionBuilder } from './transition-builder.js';

export interface Route {
  id: string;
  label: string;
}

/** The ways in which an inbox item can be completed. */
export function routesOf(graph: Graph, item: Token<InboxItem>): Route[] {
  const node = nodeOf(graph, item.node);
  if (item.reason === 'pause') return [{ id: 'continue', label: 'Continue' }];
  if (item.reason === 'participant' && node.type === 'participant') {
    return node.routes.map(({ id, label }) => ({ id, label }));
  }
  // A split or a participant step has no single next step, so it cannot be skipped.
  const skip = 'next' in node ? [{ id: 'skip', label: 'Skip the step' }] : [];
  return [{ id: 'retry', label: 'Retry' }, ...skip, { id: 'terminate', label: 'Terminate the workflow' }];
}

export function abort(builder: TransitionBuilder, details: { by: string; comment?: string }): void {
  builder.state.status = 'ABORTED';
  builder.state.tokens = [];
  builder.record('aborted', undefined, details);
}

function decide(
  builder: TransitionBuilder,
  node: Node & { type: 'participant' },
  id?: string,
  by?: string,
  comment?: string,
): void {
  const route = node.routes.find((it) => it.id === id) ?? node.routes[0];
  if (!route) throw new Error(`${node.id} has no route`);
  builder.record('step', node, { route: route.id, by, comment });
  builder.go(route.to, { route: route.id, by: by ?? null, comment: comment ?? null, serial: ++builder.state.serial });
}

export function completeItem(
  builder: TransitionBuilder,
  item: Token<InboxItem>,
  signal: Extract<Signal, { type: 'complete' }>,
): void {
  const { route, by, comment } = signal;
  const ids = routesOf(builder.graph, item).map(({ id }) => id);
  if (!ids.includes(route)) throw new HttpError(400, `route: expected one of ${ids.join(', ')}`);
  const node = nodeOf(builder.graph, item.node);
  builder.remove(item.id);
  builder.state.jumps = 0;
  builder.merge(signal.metadata);
  if (item.reason === 'participant' && node.type === 'participant') {
    decide(builder, node, route, by, comment);
  } else if (route === 'terminate') {
    abort(builder, { by, comment });
  } else if (route !== 'retry' && 'next' in node) {
    builder.record(route === 'skip' ? 'skipped' : 'continued', node, { by, comment });
    builder.go(node.next, item.decision);
  } else {
    builder.record('retried', node, { by, comment });
    builder.wait(item, {
      waiting: 'work',
      dueAt: builder.now,
      since: builder.now,
      failures: 0,
      progress: item.progress,
    });
  }
}

/** The item keeps its id, and its timeout. */
export function delegateItem(
  builder: TransitionBuilder,
  item: Token<InboxItem>,
  to: string,
  by?: string,
  comment?: string,
): void {
  item.assignee = to;
  builder.record('delegated', nodeOf(builder.graph, item.node), { assignee: to, by, comment });
}

export function timeOutItem(builder: TransitionBuilder, item: Token<InboxItem>): void {
  const node = nodeOf(builder.graph, item.node);
  if (node.type !== 'participant' || item.dueAt === undefined || item.dueAt > builder.now) {
    throw new HttpError(409, 'The item is not due');
  }
  builder.record('timed-out', node, { assignee: item.assignee });
  item.dueAt = undefined;
  item.overdue = true;
  const { onTimeout = 'alert' } = node.step;
  if (onTimeout === 'alert') return;
  if (onTimeout !== 'advance' && 'assign' in onTimeout) {
    delegateItem(builder, item, onTimeout.assign);
    return;
  }
  // No person acted, so the jump count is not reset: a loop of timeouts can be endless too.
  builder.remove(item.id);
  decide(builder, node, onTimeout === 'advance' ? undefined : onTimeout.route);
}
