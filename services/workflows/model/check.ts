import type { Steps } from '../../../shared/steps.js';
import { type Finding, unclearParts } from './conditions.js';
import { branchesOf, type ManualStep, type Model, modelSchema, type Step, type Guard } from './schema.js';

type Path = PropertyKey[];
type Report = (path: Path, message: string) => void;

/** `region` identifies the AND branch that contains the step. Exactly one token enters and leaves each such branch. */
interface LocatedStep {
  step: Step;
  path: Path;
  region: string;
}

function locateSteps(steps: Step[], at: Path, region: string): LocatedStep[] {
  return steps.flatMap((step, index) => {
    const path = [...at, index];
    const { key, branches } = branchesOf(step);
    const within = branches.flatMap((branch, number) => {
      const list = [...path, key, number, 'steps'];
      return locateSteps(branch.steps, list, key === 'and' ? list.join('.') : region);
    });
    return [{ step, path, region }, ...within];
  });
}

function checkGuard({ when, rule, args }: Guard, path: Path, report: Report): void {
  if (when !== undefined && rule) report(path, 'expected when or rule, not both');
  if (args && !rule) report([...path, 'args'], 'only a rule takes args');
}

function checkChoice(branches: (Guard & { default?: boolean })[], path: Path, report: Report): void {
  if (branches.filter((branch) => branch.default).length !== 1) {
    report(path, 'exactly one branch needs default: true, to be taken when no other is');
  }
  branches.forEach((branch, index) => {
    checkGuard(branch, [...path, index], report);
    if (!branch.default && branch.when === undefined && !branch.rule) {
      report([...path, index], 'expected when, rule or default: true');
    }
  });
}

function checkRoutes({ routes = [], onTimeout }: ManualStep, path: Path, report: Report): void {
  const ids = new Set<string>();
  routes.forEach(({ id }, index) => {
    if (ids.has(id)) report([...path, 'routes', index, 'id'], `another route has the id ${id}`);
    ids.add(id);
  });
  if (typeof onTimeout === 'object' && 'route' in onTimeout && !ids.has(onTimeout.route)) {
    report([...path, 'onTimeout'], `the step has no route ${onTimeout.route}`);
  }
}

function checkModel(model: Model, report: Report): void {
  const located = locateSteps(model.steps, ['steps'], '');
  const regions = new Map([['end', '']]);
  for (const { step, path, region } of located) {
    if (step.id === undefined) continue;
    if (step.id === 'end') report([...path, 'id'], 'end is the name of the end of the model');
    else if (regions.has(step.id)) report([...path, 'id'], `another step has the id ${step.id}`);
    else regions.set(step.id, region);
  }

  for (const { step, path, region } of located) {
    if ('or' in step) checkChoice(step.or, [...path, 'or'], report);
    if ('participant' in step || 'chooser' in step) checkRoutes(step, path, report);
    if ('onTimeout' in step && step.timeout === undefined) report([...path, 'onTimeout'], 'the step has no timeout');
    if (!('goto' in step)) continue;
    checkGuard(step, path, report);
    if (!regions.has(step.goto)) report([...path, 'goto'], `no step has the id ${step.goto}`);
    else if (regions.get(step.goto) !== region) {
      report([...path, 'goto'], 'a jump cannot enter or leave a branch of an AND split: its join would never fire');
    }
  }
}

/** The model schema, plus the checks that span steps: unique ids, routes and jump targets. */
export const checkedModelSchema = modelSchema.transform((model, context) => {
  checkModel(model, (path, message) => context.addIssue({ code: 'custom', path, message }));
  return model;
});

/** These are warnings and not errors, so that a model that is stored can always be saved again. */
export function* unclearConditions(model: Model): Steps<Finding[]> {
  const found: Finding[] = [];
  for (const { step, path } of locateSteps(model.steps, ['steps'], '')) {
    if ('goto' in step) found.push(...(yield* unclearParts(step.when, [...path, 'when'])));
    for (const [index, { when }] of ('or' in step ? step.or : []).entries()) {
      found.push(...(yield* unclearParts(when, [...path, 'or', index, 'when'])));
    }
  }
  return found;
}
