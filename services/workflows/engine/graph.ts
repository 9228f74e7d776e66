import { HttpError } from '../../../shared/http/errors.js';
import type { Outline } from '../../../shared/protocol/workflows.js';
import { describeCondition } from '../model/conditions.js';
import {
  allSteps,
  type AutomaticStep,
  type Branch,
  type Guard,
  type ManualStep,
  type Model,
  type Step,
} from '../model/schema.js';

/** The limit on a model's steps, including those of its containers. */
export const maxSteps = 1000;
/** The same limit for branches and routes. */
const maxBranches = 2000;

/** An edge of the graph. `label` is the text that users see. */
export interface Exit {
  label: string;
  to: string;
}

export type Node = { id: string; title: string } & (
  | { type: 'process'; step: AutomaticStep; next: string }
  | { type: 'participant'; step: ManualStep; routes: (Exit & { id: string })[] }
  | { type: 'or'; guards: (Exit & Guard)[]; otherwise: Exit }
  | { type: 'and'; branches: string[] }
  | { type: 'join'; branches: number; next: string }
  | { type: 'container'; first: string; next: string; timeout?: string | number; onTimeout?: 'alert' | 'advance' }
  | { type: 'container-end'; container: string; next: string }
  | { type: 'goto'; guard: Guard; times?: number; target: string; next: string }
  | { type: 'end' }
);

export interface Graph {
  first: string;
  nodes: ReadonlyMap<string, Node>;
  outline: Outline[];
}

/** One model within the graph. The ids of a container's steps start with the container's id and a slash. */
interface Scope {
  /** The models from the outermost to this one. */
  models: string[];
  prefix: string;
  ids: Map<Step, string>;
  end: string;
}

const maxLabelLength = 1000;

function describeGuard({ when, rule }: Guard): string {
  const text = when === undefined ? (rule ?? '') : describeCondition(when);
  return text.length > maxLabelLength ? `${text.slice(0, maxLabelLength - 1)}…` : text;
}

/**
 * Compiles a model and its containers into one graph. Stored tokens refer to its nodes by id, so the way in which ids
 * are generated must never change.
 */
export function buildGraph(name: string, modelNamed: (name: string) => Model): Graph {
  const nodes = new Map<string, Node>([['end', { id: 'end', title: 'End', type: 'end' }]]);
  let count = 0;
  let branchCount = 0;
  // Many containers may hold the same model, whose conditions are then described only once.
  const labels = new Map<Guard, string>();
  function labelOf(guard: Guard): string {
    const label = labels.get(guard) ?? describeGuard(guard);
    labels.set(guard, label);
    return label;
  }

  function addModel(model: string, enclosing: string[], prefix: string, end: string) {
    const models = [...enclosing, model];
    if (enclosing.includes(model)) throw new HttpError(400, `A model cannot contain itself: ${models.join(' > ')}`);
    const { steps } = modelNamed(model);
    // No id that a user can write has a colon.
    const ids = new Map(allSteps(steps).map((step, index) => [step, prefix + (step.id ?? `step:${index + 1}`)]));
    if ((count += ids.size) > maxSteps) {
      throw new HttpError(400, `${name} has more than the limit of ${maxSteps} steps, with those of its containers`);
    }
    return addSteps(steps, { models, prefix, ids, end }, end);
  }

  function addSteps(steps: Step[], scope: Scope, after: string): { first: string; steps: Outline[] } {
    const ids = steps.map((step) => scope.ids.get(step) ?? after);
    const outlines = steps.map((step, index) => addStep(step, ids[index] ?? after, scope, ids[index + 1] ?? after));
    return { first: ids[0] ?? after, steps: outlines };
  }

  function addStep(step: Step, id: string, scope: Scope, next: string): Outline {
    const branches: Outline['branches'] = [];
    const named = (fallback: string) => ({ id, title: step.title ?? step.id ?? fallback });
    function add(node: Node & { type: Outline['type'] }, detail: string): Outline {
      nodes.set(id, node);
      return { id, type: node.type, title: node.title, detail, branches };
    }
    function addBranch(branch: Branch, fallback: string, after = next): Exit {
      if (++branchCount > maxBranches) {
        throw new HttpError(400, `${name} has more than the limit of ${maxBranches} branches and routes`);
      }
      const { first, steps } = addSteps(branch.steps, scope, after);
      const label = branch.label ?? fallback;
      branches.push({ label, steps });
      return { label, to: first };
    }

    if ('process' in step || 'worker' in step) {
      const detail = 'process' in step ? step.process : step.worker;
      return add({ ...named(detail), type: 'process', step, next }, detail);
    }
    if ('participant' in step || 'chooser' in step) {
      const routes = step.routes?.map((route) => ({ id: route.id, ...addBranch(route, route.id) }));
      const only = { id: 'complete', label: 'Complete', to: next };
      const detail = 'participant' in step ? step.participant : `chosen by ${step.chooser}`;
      return add({ ...named('Participant'), type: 'participant', step, routes: routes ?? [only] }, detail);
    }
    if ('or' in step) {
      const exits = step.or.map((it) => ({ ...it, ...addBranch(it, labelOf(it) || 'otherwise') }));
      const otherwise = exits.find((exit) => exit.default) ?? { label: 'otherwise', to: next };
      const guards = exits.filter((exit) => exit.when !== undefined || exit.rule);
      return add({ ...named('OR split'), type: 'or', guards, otherwise }, 'one branch');
    }
    if ('and' in step) {
      const join = `${id}:join`;
      const firsts = step.and.map((branch) => addBranch(branch, '', join).to);
      nodes.set(join, { id: join, title: 'Join', type: 'join', branches: firsts.length, next });
      return add({ ...named('AND split'), type: 'and', branches: firsts }, 'every branch');
    }
    if ('container' in step) {
      const { container, timeout, onTimeout } = step;
      const end = `${id}:end`;
      const { first, steps } = addModel(container, scope.models, `${id}/`, end);
      nodes.set(end, { ...named(container), id: end, type: 'container-end', container: id, next });
      branches.push({ label: '', steps });
      return add({ ...named(container), type: 'container', first, next, timeout, onTimeout }, container);
    }
    const target = step.goto === 'end' ? scope.end : scope.prefix + step.goto;
    const jump = { type: 'goto', guard: step, times: step.times, target, next } as const;
    return { ...add({ ...named(`Go to ${step.goto}`), ...jump }, labelOf(step) || 'always'), target };
  }

  const { first, steps } = addModel(name, [], '', 'end');
  return { first, nodes, outline: steps };
}

const maxContainerDepth = 20;
const maxBranchesTimesMembers = 10_000;

/**
 * The limits for saving and starting a model. They are not part of `buildGraph`, which must also open what is running.
 * A step's id repeats those of its containers, and each parallel branch may have a work item that lists the payload.
 */
export function checkGraphSize(name: string, { nodes }: Graph, members = 1): void {
  let branches = 0;
  for (const node of nodes.values()) {
    if (node.type === 'and') branches += node.branches.length;
    if (node.type === 'container' && node.id.split('/').length > maxContainerDepth) {
      throw new HttpError(400, `${name} nests containers deeper than the limit of ${maxContainerDepth} levels`);
    }
  }
  if (branches * members > maxBranchesTimesMembers) {
    const limit = Math.floor(maxBranchesTimesMembers / branches);
    throw new HttpError(400, `${name} has ${branches} parallel branches, so its payload has at most ${limit} members`);
  }
}

export function nodeOf(graph: Graph, id: string): Node {
  const node = graph.nodes.get(id);
  if (!node) throw new Error(`The model has no step ${id}`);
  return node;
}
