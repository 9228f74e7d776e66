import { sql } from 'kysely';
import { LRUCache } from 'lru-cache';
import { HttpError } from '../../../shared/http/errors.js';
import { buildGraph, type Graph } from '../engine/graph.js';
import { builtInModels } from '../model/built-in.js';
import { allSteps, type Model } from '../model/schema.js';
import type { Db, ModelRow } from './tables.js';

export interface SavedModel {
  name: string;
  version: number;
  builtIn: boolean;
  model: Model;
}

/** The version of a model, and of each that it contains. */
export type Versions = { name: string; version: number }[];

const fromRow = ({ name, version, definition }: ModelRow): SavedModel => ({
  name,
  version,
  builtIn: false,
  model: JSON.parse(definition) as Model,
});

function builtIn(name: string, version = builtInModels.get(name)?.length ?? 0): SavedModel | undefined {
  const model = builtInModels.get(name)?.[version - 1];
  return model && { name, version, builtIn: true, model };
}

const modelsOf = (db: Db, orgId: string) => db.selectFrom('workflow_models').selectAll().where('org_id', '=', orgId);

export const containersOf = (model: Model): string[] =>
  allSteps(model.steps).flatMap((step) => ('container' in step ? step.container : []));

/** Finds a model, by default its current version. An organisation's own model hides a built-in one of the same name. */
export async function findModel(db: Db, orgId: string, name: string, version?: number) {
  const named = modelsOf(db, orgId).where('name', '=', name);
  const query = version === undefined ? named.where('is_current', '=', 1) : named.where('version', '=', version);
  const row = await query.executeTakeFirst();
  return row ? fromRow(row) : builtIn(name, version);
}

export async function listModels(db: Db, orgId: string): Promise<SavedModel[]> {
  const own = (await modelsOf(db, orgId).where('is_current', '=', 1).orderBy('name').execute()).map(fromRow);
  const free = [...builtInModels.keys()].filter((name) => !own.some((saved) => saved.name === name));
  return [...free.flatMap((name) => builtIn(name) ?? []), ...own];
}

export async function retireModel(db: Db, orgId: string, name: string): Promise<void> {
  await db
    .updateTable('workflow_models')
    .set({ is_current: 0 })
    .where('org_id', '=', orgId)
    .where('name', '=', name)
    .where('is_current', '=', 1)
    .execute();
}

/** An organisation's current models are all read to list them, and one of them may contain all the others. */
const maxModels = 5000;
const maxTotalBytes = 4 * 1024 ** 2;

async function checkRoom(db: Db, orgId: string, name: string, definition: string): Promise<void> {
  const sizes = await modelsOf(db, orgId)
    .clearSelect()
    .select(['name', sql<number>`octet_length(definition)`.as('bytes')])
    .where('is_current', '=', 1)
    .execute();
  const old = sizes.find((row) => row.name === name);
  if (!old && sizes.length >= maxModels) {
    throw new HttpError(409, `The organisation has reached the limit of ${maxModels} models`);
  }
  const addedBytes = Buffer.byteLength(definition) - (old?.bytes ?? 0);
  if (addedBytes > 0 && sizes.reduce((sum, { bytes }) => sum + bytes, addedBytes) > maxTotalBytes) {
    throw new HttpError(413, `The organisation's models would be larger than the limit of ${maxTotalBytes} bytes`);
  }
}

/** Version numbers continue from those of a deleted model of the same name, whose instances may still be running. */
export async function addVersion(db: Db, orgId: string, name: string, model: Model, by: string): Promise<SavedModel> {
  const last = await modelsOf(db, orgId)
    .where('name', '=', name)
    .orderBy('version', 'desc')
    .limit(1)
    .executeTakeFirst();
  const version = (last?.version ?? 0) + 1;
  const row = { name, version, definition: JSON.stringify(model), created_at: Date.now(), created_by: by };
  await checkRoom(db, orgId, name, row.definition);
  await retireModel(db, orgId, name);
  await db
    .insertInto('workflow_models')
    .values({ org_id: orgId, is_current: 1, ...row })
    .execute();
  return { name, version, builtIn: false, model };
}

/** The current versions of a model and of all that it contains, its own first. */
export async function withContainedModels(db: Db, orgId: string, root: SavedModel): Promise<SavedModel[]> {
  const models = [root];
  for (const { name, model } of models) {
    for (const inner of containersOf(model)) {
      if (models.some((member) => member.name === inner)) continue;
      const found = await findModel(db, orgId, inner);
      if (!found) throw new HttpError(400, `${name} contains ${inner}, and there is no such model`);
      models.push(found);
    }
  }
  return models;
}

export const graphOfModels = (models: SavedModel[]): Graph =>
  buildGraph(models[0]?.name ?? '', (name) => {
    const found = models.find((member) => member.name === name);
    if (!found) throw new Error(`The model ${name} is missing`);
    return found.model;
  });

export type LoadGraph = (db: Db, orgId: string, versions: Versions) => Promise<Graph>;

/** A saved version never changes, so its graph can be cached without invalidation. */
export function createGraphLoader(): LoadGraph {
  const graphs = new LRUCache<string, Graph>({ max: 100 });
  return async (db, orgId, versions) => {
    const key = JSON.stringify([orgId, versions]);
    const cached = graphs.get(key);
    if (cached) return cached;
    const models = [];
    for (const { name, version } of versions) models.push(await findModel(db, orgId, name, version));
    const graph = graphOfModels(models.filter((member) => member !== undefined));
    graphs.set(key, graph);
    return graph;
  };
}
