import type { Node } from '../engine/graph.js';
import { type ArgumentsOf, processArguments, type ProcessName } from '../model/processes.js';
import { millisecondsOf } from '../model/values.js';
import { log, webhook } from './announce.js';
import { createVersion, move, setProperty } from './changes.js';
import { chooseParticipant, decide, runWorker } from './custom.js';
import { applyProfile, writeBack } from './processing.js';
import type { Attempt, Commit } from './step.js';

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
export async function prepare(attempt: Attempt): Promise<Commit> {
  const { node } = attempt;
  switch (node.type) {
    case 'process':
      return 'worker' in node.step
        ? runWorker(attempt, node.step.worker, node.step.args)
        : runProcess(attempt, node.step.process, processArguments[node.step.process].parse(node.step.args ?? {}));
    case 'or':
      return decide(attempt, node.tests);
    case 'goto':
      return decide(attempt, [node.test]);
    case 'participant':
      return chooseParticipant(attempt, node.step);
    default:
      throw new Error(`There is nothing to run at ${node.id}`);
  }
}

const webhookTimeout = '30s';

/** How long one attempt may take. Hosted workers and processing have limits of their own besides. */
export function timeLimitOf(node: Node): number | undefined {
  if (node.type !== 'process') return undefined;
  const { step } = node;
  const timeout = step.timeout ?? ('process' in step && step.process === 'webhook' ? webhookTimeout : undefined);
  return timeout === undefined ? undefined : millisecondsOf(timeout);
}
