import { type Node, nodeOf } from './graph.js';
import type { Token, Work, WorkOutcome } from './state.js';
import type { Walk } from './walk.js';

export const mostAttempts = 3;

const retryPauseMs = (failures: number): number => 1000 * failures;

type Outcome<Type> = Extract<WorkOutcome, { type: Type }>;

function succeed(walk: Walk, token: Token<Work>, node: Node, outcome: Outcome<'done'>): void {
  walk.merge(outcome.metadata);
  switch (node.type) {
    case 'process':
      walk.record('step', node, { message: outcome.note });
      if (node.step.autoAdvance === false) walk.alert(token, { reason: 'pause' });
      else walk.go(node.next, token.decision);
      return;
    case 'or': {
      const exit = node.tests[outcome.branch ?? -1] ?? node.otherwise;
      walk.record('step', node, { route: exit.label });
      walk.go(exit.to, token.decision);
      return;
    }
    case 'goto':
      walk.jump(token, node, outcome.branch !== undefined);
      return;
    case 'participant':
      if (!outcome.assignee) throw new Error('No participant was chosen');
      walk.assign(token, node, outcome.assignee);
      return;
    default:
      throw new Error(`There is nothing to run at ${node.id}`);
  }
}

function fail(walk: Walk, token: Token<Work>, node: Node, outcome: Outcome<'failed'>): void {
  const { error, timedOut, note } = outcome;
  if (timedOut && node.type === 'process' && node.step.onTimeout === 'advance') {
    walk.record('timed-out', node, { message: error });
    walk.go(node.next, token.decision);
    return;
  }
  walk.record('failed', node, { message: note ? `${error}\n${note}` : error });
  const failures = token.failures + 1;
  const progress = outcome.afresh ? undefined : token.progress;
  if (failures >= mostAttempts) {
    walk.alert(token, { reason: 'failure', error, progress });
    return;
  }
  const dueAt = walk.now + retryPauseMs(failures);
  walk.wait(token, { waiting: 'work', dueAt, since: dueAt, failures, progress });
}

/** Takes the outcome of a process, a rule or a chooser. */
export function settleWork(walk: Walk, token: Token<Work>, outcome: WorkOutcome): void {
  const node = nodeOf(walk.graph, token.node);
  walk.remove(token.id);
  if (outcome.type === 'done') succeed(walk, token, node, outcome);
  else if (outcome.type === 'failed') fail(walk, token, node, outcome);
  else {
    const { since, failures } = token;
    const { pauseMs, progress } = outcome;
    walk.wait(token, { waiting: 'work', dueAt: walk.now + pauseMs, since, failures, progress });
  }
}
