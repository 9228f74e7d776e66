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
      return node.step.autoAdvance === false
        ? walk.alert(token, { reason: 'pause' })
        : walk.go(node.next, token.decision);
    case 'or': {
      const exit = node.tests[outcome.branch ?? -1] ?? node.otherwise;
      walk.record('step', node, { route: exit.label });
      return walk.go(exit.to, token.decision);
    }
    case 'goto':
      return walk.jump(token, node, outcome.branch !== undefined);
    case 'participant':
      if (!outcome.assignee) throw new Error('No participant was chosen');
      return walk.assign(token, node, outcome.assignee);
    default:
      throw new Error(`There is nothing to run at ${node.id}`);
  }
}

function fail(walk: Walk, token: Token<Work>, node: Node, outcome: Outcome<'failed'>): void {
  const { error, timedOut, note } = outcome;
  if (timedOut && node.type === 'process' && node.step.onTimeout === 'advance') {
    walk.record('timed-out', node, { message: error });
    return walk.go(node.next, token.decision);
  }
  walk.record('failed', node, { message: note ? `${error}\n${note}` : error });
  const failures = token.failures + 1;
  const progress = outcome.afresh ? undefined : token.progress;
  if (failures >= mostAttempts) return walk.alert(token, { reason: 'failure', error, progress });
  const dueAt = walk.now + retryPauseMs(failures);
  walk.wait(token, { waiting: 'work', dueAt, since: dueAt, failures, progress });
}

/** Takes the outcome of a process, a rule or a chooser. */
export function settleWork(walk: Walk, token: Token<Work>, outcome: WorkOutcome): void {
  const node = nodeOf(walk.graph, token.node);
  walk.remove(token.id);
  if (outcome.type === 'done') return succeed(walk, token, node, outcome);
  if (outcome.type === 'failed') return fail(walk, token, node, outcome);
  const { since, failures } = token;
  walk.wait(token, { waiting: 'work', dueAt: walk.now + outcome.pauseMs, since, failures, progress: outcome.progress });
}
