import { hasPlaceholder } from './placeholders.js';
import { allSteps, type Model, type Step } from './schema.js';

function workersOf(step: Step): (string | undefined)[] {
  if ('worker' in step) return [step.worker];
  if ('chooser' in step) return [step.chooser];
  if ('or' in step) return step.or.map(({ rule }) => rule);
  return 'goto' in step ? [step.rule] : [];
}

function participantsOf(step: Step): (string | undefined)[] {
  const onTimeout = 'onTimeout' in step ? step.onTimeout : undefined;
  return [
    'participant' in step && !hasPlaceholder(step.participant) ? step.participant : undefined,
    typeof onTimeout === 'object' && 'assign' in onTimeout ? onTimeout.assign : undefined,
  ];
}

/** The hosted workers, clients and groups that a model counts on. */
export function namesUsedBy(model: Model): { workers: string[]; participants: string[] } {
  const collect = (of: typeof workersOf) =>
    [...new Set(allSteps(model.steps).flatMap(of))].filter((name) => name !== undefined);
  return { workers: collect(workersOf), participants: collect(participantsOf) };
}
