import { z } from 'zod';
import { flag, numeric } from '../../../shared/protocol/values.js';
import { type Condition, conditionSchema } from './conditions.js';
import { maxIssuesShown } from './document.js';
import { placeholderProblems } from './placeholders.js';
import { processArguments, processNames } from './processes.js';
import { description, duration, identifier, jsonObject, modelReference, participantName, title } from './values.js';

const workerName = z.string().regex(/^[\w@./-]{1,200}$/, "expected a hosted worker's name");

const common = { id: identifier.optional(), title: title.optional(), description: description.optional() };

const automatic = {
  ...common,
  args: jsonObject.optional(),
  timeout: duration.optional(),
  onTimeout: z.enum(['fail', 'advance']).optional(),
  autoAdvance: flag.optional(),
};

const manual = {
  ...common,
  timeout: duration.optional(),
  onTimeout: z
    .union(
      [
        z.enum(['alert', 'advance']),
        z.strictObject({ route: identifier }),
        z.strictObject({ assign: participantName }),
      ],
      'expected alert, advance, {route: ID} or {assign: NAME}',
    )
    .optional(),
};

const limited = { timeout: duration.optional(), onTimeout: z.enum(['alert', 'advance']).optional() };

const guard = { when: conditionSchema.optional(), rule: workerName.optional(), args: jsonObject.optional() };

const steps: z.ZodType<Step[]> = z.lazy(() => z.array(stepSchema, 'expected a list of steps'));
const inner = steps.default([]);
const routes = z.array(z.strictObject({ id: identifier, label: title.optional(), steps: inner })).min(1);

/** A step's kind is given by which of these keys it has. */
const kinds = {
  process: z
    .strictObject({
      process: z.enum(
        processNames,
        `expected one of ${processNames.join(', ')}. For a custom step, write worker: NAME`,
      ),
      ...automatic,
    })
    .superRefine(({ process, args }, context) => {
      const { error } = processArguments[process].safeParse(args ?? {});
      for (const issue of error?.issues ?? []) context.addIssue({ ...issue, path: ['args', ...issue.path] });
    }),
  worker: z.strictObject({ worker: workerName, ...automatic }),
  participant: z.strictObject({ participant: participantName, ...manual, routes: routes.optional() }),
  chooser: z.strictObject({ chooser: workerName, args: jsonObject.optional(), ...manual, routes: routes.optional() }),
  or: z.strictObject({
    or: z.array(z.strictObject({ label: title.optional(), ...guard, default: flag.optional(), steps: inner })).min(1),
    ...common,
  }),
  and: z.strictObject({ and: z.array(z.strictObject({ label: title.optional(), steps: inner })).min(1), ...common }),
  container: z.strictObject({ container: modelReference, ...common, ...limited }),
  goto: z.strictObject({ goto: identifier, ...common, ...guard, times: numeric(z.int().min(1).max(1000)).optional() }),
};

type Fields<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape>>;

export interface Branch {
  label?: string;
  steps: Step[];
}

/** A condition, or a hosted rule with its arguments. With neither, it passes. */
export interface Guard {
  when?: Condition;
  rule?: string;
  args?: z.output<typeof jsonObject>;
}

export type AutomaticStep = Fields<typeof automatic> &
  ({ process: keyof typeof processArguments } | { worker: string });

export type ManualStep = Fields<typeof manual> & { routes?: (Branch & { id: string })[] } & (
    { participant: string } | { chooser: string; args?: Guard['args'] }
  );

export type Step =
  | AutomaticStep
  | ManualStep
  | (Fields<typeof common> &
      (
        | { or: (Branch & Guard & { default?: boolean })[] }
        | { and: Branch[] }
        | ({ container: string } & Fields<typeof limited>)
        | ({ goto: string; times?: number } & Guard)
      ));

const kindNames = Object.keys(kinds) as (keyof typeof kinds)[];

const stepSchema: z.ZodType<Step> = z.unknown().transform((value, context): Step => {
  const [kind, second] = kindNames.filter((name) => Object.hasOwn(Object(value) as object, name));
  if (!kind || second) {
    context.addIssue(`a step has exactly one of ${kindNames.join(', ')}`);
    return z.NEVER;
  }
  const { data, error } = kinds[kind].safeParse(value);
  // The issues are capped, because every enclosing step copies them again.
  for (const issue of error?.issues.slice(0, maxIssuesShown + 1) ?? []) context.addIssue({ ...issue });
  if (!data) return z.NEVER;
  const { args, participant, or } = data as Partial<{ args: unknown; participant: string; or: Guard[] }>;
  for (const problem of placeholderProblems([args, participant, or?.map((it) => it.args)])) context.addIssue(problem);
  return data;
});

export const modelSchema = z.strictObject({
  name: identifier.optional(),
  title: title.optional(),
  description: description.optional(),
  metadata: jsonObject.optional(),
  steps,
});

export type Model = z.output<typeof modelSchema>;

/** The branches within a step, and the key that holds them. */
export function branchesOf(step: Step): { key: string; branches: Branch[] } {
  if ('or' in step) return { key: 'or', branches: step.or };
  if ('and' in step) return { key: 'and', branches: step.and };
  return { key: 'routes', branches: ('routes' in step ? step.routes : undefined) ?? [] };
}

/** Every step of a model, in the order of the document. */
export const allSteps = (list: Step[]): Step[] =>
  list.flatMap((step) => [step, ...branchesOf(step).branches.flatMap((branch) => allSteps(branch.steps))]);
