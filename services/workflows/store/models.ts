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

/** The current version, unless one is named. An organisation's own model comes before a built-in one added later. */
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

/** Numbers go on from those of a deleted model of the same name, whose instances may still run. */
export async function addVersion(db: Db, orgId: string, name: string, model: Model, by: string): Promise<SavedModel> {
  const last = await modelsOf(db, orgId)
    .where('name', '=', name)
    .orderBy('version', 'desc')
    .limit(1)
    .executeTakeFirst();
  const version = (last?.version ?? 0) + 1;
  await retireModel(db, orgId, name);
  const row = { name, version, definition: JSON.stringify(model), created_at: Date.now(), created_by: by };
  await db
    .insertInto('workflow_models')
    .values({ org_id: orgId, is_current: 1, ...row })
    .execute();
  return { name, version, builtIn: false, model };
}

/** The current versions of a model and of all that it contains, its own first. */
export async function currentFamily(db: Db, orgId: string, root: SavedModel): Promise<SavedModel[]> {
  const family = [root];
  for (const { name, model } of family) {
    for (const inner of containersOf(model)) {
      if (family.some((member) => member.name === inner)) continue;
      const found = await findModel(db, orgId, inner);
      if (!found) throw new HttpError(400, `${name} contains ${inner}, and there is no such model`);
      family.push(found);
    }
  }
  return family;
}

export const graphOfFamily = (family: SavedModel[]): Graph =>
  buildGraph(family[0]?.name ?? '', (name) => {
    const found = family.find((member) => member.name === name);
    if (!found) throw new Error(`The model ${name} is missing`);
    return found.model;
  });

export type LoadGraph = (db: Db, orgId: string, versions: Versions) => Promise<Graph>;

/** Versions never change, so neither do their graphs. */
export function createGraphLoader(): LoadGraph {
  const graphs = new LRUCache<string, Graph>({ max: 100 });
  return async (db, orgId, versions) => {
    const key = JSON.stringify([orgId, versions]);
    const cached = graphs.get(key);
    if (cached) return cached;
    const family = [];
    for (const { name, version } of versions) family.push(await findModel(db, orgId, name, version));
    const graph = graphOfFamily(family.filter((member) => member !== undefined));
    graphs.set(key, graph);
    return graph;
  };
}
