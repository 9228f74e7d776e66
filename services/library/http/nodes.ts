import { isDeepStrictEqual } from 'node:util';
import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import { createAsset, replaceBinary } from '../files/binary.js';
import { listFiles, thumbnailName } from '../files/files.js';
import { withElements } from '../fragments/elements.js';
import { models } from '../fragments/models.js';
import type { Reader } from '../store/repository.js';
import { listChildren } from '../tree/children.js';
import { findByPath, requireFolder } from '../tree/find.js';
import { metadataOf, type Node } from '../tree/node.js';
import { startDelete } from '../tree/operations.js';
import { checkedName, nameOf, parentOf } from '../tree/paths.js';
import { storedName, withProperties } from '../tree/properties.js';
import { alreadyExists, createNode, saveNode } from '../tree/save.js';
import type { Json, NodeKind, Properties } from '../types.js';
import { apiPathOf, findVisible, notFound, requireVisible, sendCreated } from './address.js';
import { type Exchange, finishOperation, listingSchema } from './exchange.js';
import { briefEntities, link, modelOf, nodeEntity, renditionEntity, sendPage } from './siren.js';
import { sendStatus } from './status.js';
import { propertiesIn, type RequestBody, storedAs, withRequestBody } from './request-body.js';

/** Properties that a client cannot set. They are ignored, so that a client can send back what it has read. */
const readOnly = new Set(
  'name id path processing createdAt createdBy modifiedAt modifiedBy srn:paging contentFragment elementsOrder'.split(
    ' ',
  ),
);

const isObject = (value: Json | undefined): value is Properties =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function modelNameIn({ 'cq:model': sent }: Properties): string | undefined {
  const path = isObject(sent) ? sent.path : sent;
  return typeof path === 'string' && path ? models.nameIn(path) : undefined;
}

/** A property may be sent under several aliases, and inside `metadata`. If the values differ, the changed one wins. */
function flattenProperties(node: Node, { metadata = {}, ...flat }: Properties): Properties {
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

/** Returns the node with a request's properties applied. It stores nothing. */
async function applyEdits(reader: Reader, node: Node, sent: Properties): Promise<Node> {
  const { elements, 'cq:model': sentModel, ...properties } = sent;
  const changed = await withProperties(reader, node, flattenProperties(node, properties));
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

const withoutJson = (path: string): string => path.replace(/\/?\.json$/, '');

/** The path `a.json` describes the node `a` if that exists, and otherwise an asset named `a.json`. */
export async function getNode(exchange: Exchange, path: string): Promise<void> {
  const { reader, request, onAt } = exchange;
  const listing = parseOrRefuse(listingSchema, request.query);
  const { offset, limit } = listing;
  const node = (await findVisible(reader, withoutJson(path), onAt)) ?? (await findVisible(reader, path, onAt));
  if (!node) throw notFound(withoutJson(path));
  if (node.type === 'folder') {
    const { total, nodes } = await listChildren(reader, node, { ...listing, onAt });
    return sendPage(exchange, nodeEntity(exchange, node, {}), briefEntities(exchange, nodes), { total, offset, limit });
  }
  const files = await listFiles(reader, node.id);
  const thumbnail = files.find(({ name }) => name === thumbnailName);
  const entity = nodeEntity(exchange, node, { thumbnail, model: await modelOf(exchange, node) });
  for (const part of ['comments', 'versions'])
    entity.links.push(link(exchange, part, `${apiPathOf(node.path, part)}.json`));
  const renditions = files.slice(offset, offset + limit).map((file) => renditionEntity(exchange, node, file));
  await sendPage(exchange, entity, renditions, { total: files.length, offset, limit });
}

export function queryProperties({ request }: Exchange): Properties {
  const query = new URL(request.url, 'http://library').searchParams;
  query.delete('includeOff');
  return propertiesIn(query);
}

/** The name of the node that a POST creates. If the path ends in `*`, it is the `name` parameter or the file's name. */
export function nameToCreate(inPath: string, { name }: Properties, fileName?: string): string {
  const stated = inPath === '*' ? name || fileName : inPath;
  if (typeof stated !== 'string') throw new HttpError(400, 'name: required where the path ends in *');
  return checkedName(stated);
}

function kindOf({ classes, properties, file }: RequestBody): NodeKind {
  if (file) return 'asset';
  const isAsset = classes.some((name) => /(^|\/)asset$|fragment$/i.test(name));
  const unknown = classes.find((name) => !/(^|\/)asset$|fragment$|folder$/i.test(name));
  if (unknown !== undefined) throw new HttpError(400, `class: expected assetFolder or asset, not ${unknown}`);
  return isAsset || 'cq:model' in properties || 'elements' in properties || properties.contentFragment
    ? 'fragment'
    : 'folder';
}

/**
 * A JSON file sent as the request body would be taken for properties, and the request would succeed without storing it.
 */
function rejectJsonFile(name: string, { isBareJson }: RequestBody): void {
  if (!isBareJson || !/\.(geo)?json$/i.test(name)) return;
  throw new HttpError(
    415,
    `Send the file ${name} in a multipart form or as application/octet-stream, and properties inside "properties".`,
  );
}

export async function postNode(exchange: Exchange, sentPath: string): Promise<void> {
  const { reader, write } = exchange;
  // The transaction checks this again. Checking it now saves the client from uploading a file that will be refused.
  if (await findByPath(reader, sentPath)) throw alreadyExists(sentPath);
  await requireFolder(reader, parentOf(sentPath));

  await withRequestBody(exchange, 'allowed', async (body) => {
    const { file } = body;
    const properties = { ...queryProperties(exchange), ...body.properties };
    const name = nameToCreate(nameOf(sentPath), properties, file?.fileName);
    const path = `${parentOf(sentPath)}/${name}`;
    const kind = kindOf({ ...body, properties });
    if (kind === 'folder') rejectJsonFile(nameOf(sentPath), body);
    await write((writer) => {
      const describe = (blank: Node) => applyEdits(writer, blank, properties);
      return file
        ? createAsset(writer, path, storedAs(writer.formats, name, file), describe)
        : createNode(writer, path, kind, describe);
    });
    sendCreated(exchange, apiPathOf(path));
  });
}

const setsTimes = (properties: Properties): boolean => 'onTime' in properties || 'offTime' in properties;

export async function putNode(exchange: Exchange, sentPath: string): Promise<void> {
  const { reader, request, response, write, onAt } = exchange;
  const found = (await findByPath(reader, sentPath)) ?? (await findByPath(reader, withoutJson(sentPath)));
  if (!found) throw notFound(sentPath);
  // fetch sends any string as text/plain. Properties sent that way by mistake must not replace a picture.
  if (request.is('text/plain') && !found.mimeType?.startsWith('text/')) {
    throw new HttpError(
      415,
      'Send properties as application/json. To make this a text file, PUT its rendition "original".',
    );
  }

  await withRequestBody(exchange, 'allowed', async (body) => {
    const { properties, file } = body;
    if (found.type === 'asset') rejectJsonFile(found.name, body);
    if (file && found.path !== sentPath) throw notFound(sentPath);
    await write(async (writer) => {
      // A change of the on or off time also reaches a hidden asset, so that it can be made visible again.
      const node = await requireVisible(writer, found.path, setsTimes(properties) ? undefined : onAt);
      const saved = await saveNode(writer, node, await applyEdits(writer, node, properties));
      if (file) await replaceBinary(writer, saved, storedAs(writer.formats, node.name, file));
    });
    sendStatus(response, 200, apiPathOf(found.path));
  });
}

export async function deleteNode(exchange: Exchange, path: string): Promise<void> {
  const { write, response, onAt } = exchange;
  const operationId = await write(async (writer) => startDelete(writer, await requireVisible(writer, path, onAt)));
  await finishOperation(exchange, operationId);
  sendStatus(response, 200, apiPathOf(path));
}
