import { z } from 'zod';
import type { ApiSection, Operation } from '../../shared/http/api-description.js';
import { Scope } from '../../shared/protocol/scopes.js';
import * as wire from '../../shared/protocol/workflows.js';
import { launcherSchema } from './launchers/launcher.js';
import { conditionSchema } from './model/conditions.js';
import { jsonValue } from './model/values.js';
import * as forms from './routes/forms.js';

const { models, launchers, instances, inbox, participants, secret } = wire.workflowPaths;

const modelDocument = wire.savedModelSchema
  .pick({ name: true, title: true, description: true, metadata: true })
  .partial()
  .extend({
    steps: wire.savedModelSchema.shape.steps.describe(
      'Each has one of `process`, `worker`, `participant`, `chooser`, `or`, `and`, `container` and `goto`',
    ),
  });
const savedLauncher = launcherSchema.extend({
  id: z.string(),
  name: z.string(),
  warnings: z
    .array(z.string())
    .optional()
    .describe('On saving, if there are any: conditions and patterns that are unclear'),
});
const signingSecret = z.object({ secret: z.string() });

const asDocument = (schema: z.ZodType) => ({ 'application/json': schema, 'application/yaml': schema });
const asForm = (schema: z.ZodType) => ({ 'application/json': schema, 'application/x-www-form-urlencoded': schema });
const response = (description: string, body: z.ZodType) => ({ description, body });
const created = (description: string, body: z.ZodType) => ({ description, body, headers: { Location: 'Its URL' } });

function operation(
  id: string,
  method: Operation['method'],
  path: string,
  summary: string,
  details: Partial<Operation>,
): Operation {
  const scope = method === 'get' ? Scope.assetsRead : Scope.assetsWrite;
  const parameter = /\{(\w+)\}/.exec(path)?.[1];
  const params = parameter ? { [parameter]: 'The last part of its `id`' } : undefined;
  const responses = { ...details.responses };
  if (parameter && method !== 'put') responses[404] = 'There is none of that name';
  return { id, method, path, summary, auth: 'bearer', scope, params, ...details, responses };
}

const modelExample = { name: 'announce', steps: [{ process: 'log', args: { message: 'New: ${payload.path}' } }] };
const launcherExample = {
  name: 'review',
  model: 'request-review',
  events: ['NODE_ADDED'],
  glob: ['/content/dam/new/**'],
};

const definitions = [
  operation('listWorkflowModels', 'get', models, 'List the models', {
    responses: { 200: response('The current version of each', wire.modelsSchema) },
  }),
  operation('createWorkflowModel', 'post', models, 'Create a model', {
    body: asDocument(modelDocument),
    example: modelExample,
    responses: { 201: created('The model', wire.savedModelSchema), 409: 'The name is taken' },
  }),
  operation('getWorkflowModel', 'get', `${models}/{name}`, 'Read a model', {
    query: forms.modelQuery,
    responses: { 200: response('The model', wire.savedModelSchema) },
  }),
  operation('saveWorkflowModel', 'put', `${models}/{name}`, 'Save a version of a model', {
    description: 'Running instances keep the version that they started with.',
    body: asDocument(modelDocument),
    example: modelExample,
    responses: {
      200: response('The model', wire.savedModelSchema),
      201: created('The model, which is new', wire.savedModelSchema),
      409: 'The model is built in',
    },
  }),
  operation('deleteWorkflowModel', 'delete', `${models}/{name}`, 'Delete a model', {
    responses: { 204: 'Deleted. Its instances run on', 409: 'It is built in, or a launcher or another model uses it' },
  }),
  operation('listWorkflowLaunchers', 'get', launchers, 'List the launchers', {
    responses: { 200: response('All of them', z.object({ launchers: z.array(savedLauncher) })) },
  }),
  operation('createWorkflowLauncher', 'post', launchers, 'Create a launcher', {
    body: asDocument(launcherSchema),
    example: launcherExample,
    responses: { 201: created('The launcher', savedLauncher), 409: 'The name is taken, or there are too many' },
  }),
  operation('getWorkflowLauncher', 'get', `${launchers}/{name}`, 'Read a launcher', {
    responses: { 200: response('The launcher', savedLauncher) },
  }),
  operation('saveWorkflowLauncher', 'put', `${launchers}/{name}`, 'Create or replace a launcher', {
    body: asDocument(launcherSchema),
    example: launcherExample,
    responses: {
      200: response('The launcher', savedLauncher),
      201: created('The launcher, which is new', savedLauncher),
      409: 'There are too many',
    },
  }),
  operation('deleteWorkflowLauncher', 'delete', `${launchers}/{name}`, 'Delete a launcher', {
    responses: { 204: 'Deleted' },
  }),
  operation('getWorkflowSecret', 'get', secret, 'Read the secret that signs webhook steps', {
    scope: Scope.assetsWrite,
    responses: { 200: response("The organisation's secret", signingSecret) },
  }),
  operation('rotateWorkflowSecret', 'post', secret, 'Replace that secret', {
    responses: { 200: response('The new secret', signingSecret) },
  }),
];

const running = [
  operation('startWorkflow', 'post', instances, 'Start a workflow', {
    headers: { 'Idempotency-Key': 'A repeat with the same key gives the first instance' },
    body: asForm(forms.startForm),
    example: { model: 'request-review', payload: ['/content/dam/hero.jpg'] },
    responses: { 201: created('The instance', wire.instanceSchema), 404: 'The model or the payload does not exist' },
  }),
  operation('listWorkflows', 'get', instances, 'List the instances', {
    query: forms.instancesQuery,
    responses: { 200: response('Newest first', wire.instancesSchema) },
  }),
  operation('purgeWorkflows', 'delete', instances, 'Remove instances that have ended', {
    query: forms.purgeQuery,
    responses: { 200: response('How many', z.object({ removed: z.int() })) },
  }),
  operation('getWorkflow', 'get', `${instances}/{id}`, 'Read an instance', {
    responses: { 200: response('The instance', wire.instanceSchema) },
  }),
  operation('controlWorkflow', 'post', `${instances}/{id}`, 'Suspend, resume, terminate or restart', {
    body: asForm(forms.controlForm),
    example: { state: 'SUSPENDED' },
    responses: {
      200: response('The instance', wire.instanceSchema),
      201: created('The new instance of a restart', wire.instanceSchema),
      409: 'It has ended',
    },
  }),
  operation('getWorkflowHistory', 'get', `${instances}/{id}/history`, "Read an instance's history", {
    query: forms.historyQuery,
    responses: { 200: response('Oldest first', wire.historySchema) },
  }),
  operation('listWorkItems', 'get', inbox, 'Read the inbox', {
    query: forms.inboxQuery,
    responses: { 200: response('The items of the caller and its groups', wire.inboxSchema) },
  }),
  operation('actOnWorkItem', 'post', inbox, 'Complete or delegate an item', {
    body: asForm(forms.inboxForm),
    example: { item: `${instances}/0663f1c2/workItems/2`, route: 'approve' },
    responses: {
      200: response("The item's instance", wire.instanceSchema),
      403: "The item is another's, or the token lacks the scope",
      404: 'There is no such instance',
      409: 'The item is no longer open, or its instance is suspended',
    },
  }),
  operation('listWorkflowParticipants', 'get', participants, 'List who can be given an item', {
    responses: { 200: response("The organisation's clients and groups", wire.participantsSchema) },
  }),
];

/** The same operation, in a spelling that AEM's callers use. */
function alias(of: string, changes: Partial<Operation> & { id: string }): Operation[] {
  const original = [...definitions, ...running].find(({ id }) => id === of);
  return original ? [{ ...original, summary: `${original.summary} (AEM's spelling)`, ...changes }] : [];
}

const definitionAliases = [
  ...alias('saveWorkflowModel', { id: 'postWorkflowModel', method: 'post' }),
  ...alias('saveWorkflowLauncher', { id: 'postWorkflowLauncher', method: 'post' }),
];

const runningAliases = [
  ...alias('listWorkflows', { id: 'listWorkflowsAsJson', path: `${instances}.json` }),
  ...alias('listWorkflows', {
    id: 'listWorkflowsInState',
    path: `${instances}.{state}.json`,
    params: { state: '`RUNNING`, `SUSPENDED`, `COMPLETED` or `ABORTED`' },
    query: forms.instancesQuery.omit({ state: true }),
  }),
];

export const workflowsSections: ApiSection[] = [
  {
    title: 'Workflow models',
    description: 'What workflows do, and the launchers that start them. Needs `--library`.',
    operations: [...definitions, ...definitionAliases],
    schemas: { WorkflowModel: wire.savedModelSchema, WorkflowCondition: conditionSchema },
  },
  {
    title: 'Workflows',
    description: 'Instances of models, and the inbox in which they wait for participants. Needs `--library`.',
    operations: [...running, ...runningAliases],
    schemas: {
      WorkflowInstance: wire.instanceSchema,
      WorkflowStep: wire.outlineSchema,
      WorkItem: wire.workItemSchema,
      WorkflowValue: jsonValue,
    },
  },
];
