import { isDeepStrictEqual } from 'node:util';
import { HttpError } from '../../../shared/http/errors.js';
import { withElements } from '../fragments/elements.js';
import { models } from '../fragments/models.js';
import type { Reader } from '../store/repository.js';
import { metadataOf, type Node } from '../tree/node.js';
import { storedName, withProperties } from '../tree/properties.js';
import type { Json, Properties } from '../types.js';

/** What the API shows but a client cannot set. They are passed over, so that what was read can be sent back. */
const readOnly = new Set(
  'name id path processing createdAt createdBy modifiedAt modifiedBy srn:paging contentFragment elementsOrder'.split(
    ' ',
  ),
);

const isObject = (value: Json | undefined): value is Properties =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function modelNameIn({ 'cq:model': sent }: Properties): string | undefined {
  const path = isObject(sent) ? sent.path : sent;
  return typeof path === 'string' && path ? models.nameIn(path) : undefined;
}

/** A property may come under several names, and also inside `metadata`. Where they disagree, the changed one counts. */
function flattened(node: Node, { metadata = {}, ...flat }: Properties): Properties {
  if (!isObject(metadata)) throw new HttpError(400, 'metadata: expected an object');
  const current = new Map(Object.entries(metadataOf(node)));
  const merged = new Map<string, Json>();
  const settable = Object.entries(flat).filter(([name]) => !readOnly.has(name));
  for (const [sentName, value] of [...Object.entries(metadata), ...settable]) {
    const name = storedName(sentName);
    if (!merged.has(name) || !isDeepStrictEqual(current.get(name), value)) merged.set(name, value);
  }
  return Object.fromEntries(merged);
}

/** The node as a request's properties would have it. Nothing is stored. */
export async function edited(reader: Reader, node: Node, sent: Properties): Promise<Node> {
  const { elements, 'cq:model': sentModel, ...properties } = sent;
  const changed = await withProperties(reader, node, flattened(node, properties));
  const modelName = modelNameIn(sent);
  if (node.type !== 'fragment') {
    if (elements === undefined && modelName === undefined) return changed;
    throw new HttpError(400, `${node.path} is not a content fragment, so it has no model and no elements`);
  }
  if (node.definition !== null && modelName !== undefined && modelName !== node.definition) {
    throw new HttpError(400, "cq:model: a content fragment's model cannot be changed");
  }
  const definition = node.definition ?? modelName;
  if (definition === undefined) throw new HttpError(400, 'No content fragment model specified');
  const model = await models.find(reader, definition);
  if (!model) {
    const named = isObject(sentModel) ? sentModel.path : sentModel;
    throw new HttpError(
      400,
      `Cannot create a resource of given model '${typeof named === 'string' ? named : definition}'`,
    );
  }
  return withElements({ ...changed, definition }, model, elements);
}
