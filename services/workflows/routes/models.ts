import { createHash } from 'node:crypto';
import { type Request, type Response, Router } from 'express';
import { z } from 'zod';
import type { Caller } from '../../../shared/http/caller.js';
import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import { type ModelSummary, workflowPaths } from '../../../shared/protocol/workflows.js';
import { TimeSlice } from '../../../shared/time-slice.js';
import type { Context } from '../context.js';
import { checkGraphSize } from '../engine/graph.js';
import { checkedModelSchema, unclearConditions } from '../model/check.js';
import { readLocatedDocument, warningsWithLines } from '../model/document.js';
import { hasPlaceholder } from '../model/placeholders.js';
import { allSteps, type Model, type Step } from '../model/schema.js';
import { identifier } from '../model/values.js';
import { isParticipant, participantsOf } from '../participants.js';
import {
  addVersion,
  containersOf,
  findModel,
  graphOfModels,
  listModels,
  retireModel,
  type SavedModel,
  withContainedModels,
} from '../store/models.js';
import type { Db, Tables } from '../store/tables.js';
import { modelPath } from '../transitions.js';
import { modelQuery } from './forms.js';
import { callerOf, changeAs, createBodyReaders, nameIn, withoutFields } from './requests.js';

/** The fields that GET adds are ignored, so that its response can be sent back unchanged. */
const sentModel = z.preprocess(withoutFields('id', 'version', 'builtIn', 'warnings'), checkedModelSchema);

const summaryOf = ({ name, version, builtIn, model }: SavedModel): ModelSummary => ({
  id: modelPath(name),
  name,
  title: model.title ?? name,
  description: model.description,
  version,
  builtIn,
});

function nameFor({ name, title = '' }: Model): string {
  const letters = title.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
  const made = identifier.safeParse(name ?? (letters.match(/\w+/g) ?? []).join('-').slice(0, 100));
  if (made.success) return made.data;
  if (!title) throw new HttpError(400, 'The model needs a name or a title');
  // The title has no Latin letters or digits to make a name from.
  return `model-${createHash('sha256').update(title.normalize()).digest('hex').slice(0, 8)}`;
}

function workersOf(step: Step): (string | undefined)[] {
  if ('worker' in step) return [step.worker];
  if ('chooser' in step) return [step.chooser];
  if ('or' in step) return step.or.map(({ rule }) => rule);
  return 'goto' in step ? [step.rule] : [];
}

function assigneesOf(step: Step): (string | undefined)[] {
  const onTimeout = 'onTimeout' in step ? step.onTimeout : undefined;
  return [
    'participant' in step && !hasPlaceholder(step.participant) ? step.participant : undefined,
    typeof onTimeout === 'object' && 'assign' in onTimeout ? onTimeout.assign : undefined,
  ];
}

/** The hosted workers, clients and groups that a model refers to. */
function namesUsedBy(model: Model): { workers: string[]; participants: string[] } {
  const collect = (of: typeof workersOf) =>
    [...new Set(allSteps(model.steps).flatMap(of))].filter((name) => name !== undefined);
  return { workers: collect(workersOf), participants: collect(assigneesOf) };
}

function refuseBuiltIn(saved: SavedModel | undefined): void {
  if (saved?.builtIn) throw new HttpError(409, `${saved.name} is built in. Save a copy under another name`);
}

/** The launchers and the models that would break without this one. */
async function usersOf(db: Db, orgId: string, name: string): Promise<string[]> {
  const launchers = db.selectFrom('workflow_launchers').select('name').where('org_id', '=', orgId);
  const models = (await listModels(db, orgId)).filter(({ model }) => containersOf(model).includes(name));
  return [
    ...(await launchers.where('model', '=', name).execute()).map((row) => `the launcher ${row.name}`),
    ...models.map((saved) => `the model ${saved.name}`),
  ];
}

export function modelRoutes(context: Context): Router {
  const { db, publicUrl } = context;
  const read = createBodyReaders();
  const all = workflowPaths.models;
  const one = `${all}/:name`;
  const router = Router();

  /** These are warnings and not errors, because a worker or a client may be set up after the model. */
  async function warningsFor(model: Model, orgId: string): Promise<string[]> {
    const { workers, participants } = namesUsedBy(model);
    const hosted = context.workers.names();
    const known = await participantsOf(context.clients, orgId);
    return [
      ...workers.filter((name) => !hosted.includes(name)).map((name) => `There is no hosted worker ${name}`),
      ...participants
        .filter((name) => !isParticipant(known, name))
        .map((name) => `There is no client or group ${name}`),
    ];
  }

  const store = (caller: Caller, name: string, model: Model, mustBeNew: boolean) =>
    changeAs(context, caller, async (tx) => {
      const { orgId } = caller;
      const tables = tx.tables<Tables>();
      const current = await findModel(tables, orgId, name);
      refuseBuiltIn(current);
      if (current && mustBeNew) {
        throw new HttpError(409, `There is a model ${name} already. PUT ${modelPath(name)} saves a new version`);
      }
      if (current && JSON.stringify(current.model) === JSON.stringify(model)) return { saved: current, isNew: false };
      const saved = await addVersion(tables, orgId, name, model, caller.name);
      // Throws, and so rolls back, if a container is missing or leads back here.
      checkGraphSize(name, graphOfModels(await withContainedModels(tables, orgId, saved)));
      return { saved, isNew: !current };
    });

  async function save(request: Request, response: Response): Promise<void> {
    const caller = await callerOf(context, request);
    const named = request.params.name === undefined ? undefined : nameIn(request, 'model');
    // A form with only a title creates an empty model, but must not empty an existing one.
    const source = await read.document(request, response, 'model', (form) => (named ? form : { steps: [], ...form }));
    const { value: sent, locate } = readLocatedDocument('model', sentModel, source);
    const name = parseOrRefuse(identifier, named ?? nameFor(sent), ['name']);
    const { title = name, description, metadata, steps } = sent;
    const model = { title, description, metadata, steps };
    const { saved, isNew } = await store(caller, name, model, !named);
    if (isNew) response.status(201).location(publicUrl + modelPath(name));
    const unclear = warningsWithLines(await new TimeSlice().run(unclearConditions(model)), locate);
    response.json({
      ...summaryOf(saved),
      ...model,
      warnings: [...unclear, ...(await warningsFor(model, caller.orgId))],
    });
  }

  router.post([all, one], save).put(one, save);

  router.get(`${all}{.json}`, async (request, response) => {
    const { orgId } = await callerOf(context, request);
    response.json({ models: (await listModels(db, orgId)).map(summaryOf) });
  });

  router.get(one, async (request, response) => {
    const { orgId } = await callerOf(context, request);
    const name = nameIn(request, 'model');
    const { version } = parseOrRefuse(modelQuery, request.query);
    const saved = await findModel(db, orgId, name, version);
    if (!saved) throw new HttpError(404, `There is no model ${name}${version ? ` of version ${version}` : ''}`);
    response.json({ ...summaryOf(saved), ...saved.model });
  });

  router.delete(one, async (request, response) => {
    const caller = await callerOf(context, request);
    const name = nameIn(request, 'model');
    await changeAs(context, caller, async (tx) => {
      const tables = tx.tables<Tables>();
      const saved = await findModel(tables, caller.orgId, name);
      if (!saved) throw new HttpError(404, `There is no model ${name}`);
      refuseBuiltIn(saved);
      const users = await usersOf(tables, caller.orgId, name);
      if (users.length) throw new HttpError(409, `${name} is used by ${users.join(', ')}`);
      await retireModel(tables, caller.orgId, name);
    });
    response.status(204).end();
  });

  return router;
}
