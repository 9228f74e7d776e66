import { z } from 'zod';

export const workflowPaths = {
  models: '/etc/workflow/models',
  launchers: '/etc/workflow/launchers',
  instances: '/etc/workflow/instances',
  secret: '/etc/workflow/webhook-secret',
  inbox: '/bin/workflow/inbox',
  participants: '/bin/workflow/participants',
} as const;

export const statusSchema = z.enum(['RUNNING', 'SUSPENDED', 'COMPLETED', 'ABORTED']);

/** An entry of an instance's history. Each completed step has one of type `step`. */
const entrySchema = z.object({
  type: z.enum([
    'started',
    'step',
    'assigned',
    'delegated',
    'timed-out',
    'failed',
    'retried',
    'skipped',
    'continued',
    'suspended',
    'resumed',
    'completed',
    'aborted',
  ]),
  step: z.string().optional(),
  title: z.string().optional(),
  by: z.string().optional(),
  route: z.string().optional(),
  assignee: z.string().optional(),
  comment: z.string().optional(),
  message: z.string().optional(),
});

export const historySchema = z.object({
  history: z.array(entrySchema.extend({ position: z.int(), date: z.string() })),
  next: z.string().optional().describe('Pass it as `after` for the next page'),
});

/** A step and its nested steps. The id of a step inside a container is `containerId/stepId`. */
export interface Outline {
  id: string;
  type: 'process' | 'participant' | 'or' | 'and' | 'container' | 'goto';
  title: string;
  detail: string;
  /** The id of the step that a `goto` jumps to. */
  target?: string;
  branches: { label: string; steps: Outline[] }[];
}

export const outlineSchema: z.ZodType<Outline> = z.object({
  id: z.string(),
  type: z.enum(['process', 'participant', 'or', 'and', 'container', 'goto']),
  title: z.string(),
  detail: z.string(),
  target: z.string().optional(),
  branches: z.array(z.object({ label: z.string(), steps: z.array(z.lazy(() => outlineSchema)) })),
});

const values = z.record(z.string(), z.unknown());

const payloadFields = {
  payloadType: z.literal('JCR_PATH'),
  payload: z.string().describe("The path of the payload's first member"),
  payloads: z.array(z.object({ id: z.string(), path: z.string() })),
};

export const workItemSchema = z.object({
  id: z.string(),
  instance: z.string(),
  model: z.string(),
  workflowTitle: z.string(),
  step: z.string(),
  title: z.string(),
  description: z.string().optional(),
  type: z.enum(['participant', 'failure', 'pause']),
  assignee: z.string(),
  startTime: z.string(),
  dueTime: z.string().optional(),
  overdue: z.boolean(),
  error: z.string().optional(),
  routes: z.array(z.object({ id: z.string(), label: z.string() })),
  ...payloadFields,
});

export const inboxSchema = z.object({ items: z.array(workItemSchema), next: z.string().optional() });

const instanceSummarySchema = z.object({
  id: z.string(),
  state: statusSchema,
  title: z.string(),
  model: z.string(),
  modelVersion: z.int(),
  initiator: z.string().nullable(),
  launcher: z.string().optional(),
  restartOf: z.string().optional(),
  startTime: z.string(),
  endTime: z.string().optional(),
  current: z.array(
    z.object({
      step: z.string(),
      title: z.string(),
      status: z.enum(['running', 'waiting', 'failed', 'held']),
      assignee: z.string().optional(),
    }),
  ),
  ...payloadFields,
});

export const instanceSchema = instanceSummarySchema.extend({
  metadata: values,
  workItems: z.array(workItemSchema),
  steps: z.array(outlineSchema),
});

export const instancesSchema = z.object({ instances: z.array(instanceSummarySchema), next: z.string().optional() });

const modelSummarySchema = z.object({
  id: z.string(),
  name: z.string(),
  title: z.string(),
  description: z.string().optional(),
  version: z.int(),
  builtIn: z.boolean(),
});

export const savedModelSchema = modelSummarySchema.extend({
  metadata: values.optional(),
  steps: z.array(values),
  warnings: z
    .array(z.string())
    .optional()
    .describe('On saving: conditions that are unclear, and participants and workers that do not exist yet'),
});

export const modelsSchema = z.object({ models: z.array(modelSummarySchema) });

export const participantsSchema = z.object({ clients: z.array(z.string()), groups: z.array(z.string()) });

export type Status = z.output<typeof statusSchema>;
export type Entry = z.output<typeof entrySchema>;
export type History = z.output<typeof historySchema>;
export type WorkItem = z.output<typeof workItemSchema>;
export type Inbox = z.output<typeof inboxSchema>;
export type InstanceSummary = z.output<typeof instanceSummarySchema>;
export type InstanceDetail = z.output<typeof instanceSchema>;
export type Instances = z.output<typeof instancesSchema>;
export type ModelSummary = z.output<typeof modelSummarySchema>;
export type Models = z.output<typeof modelsSchema>;
export type Participants = z.output<typeof participantsSchema>;
