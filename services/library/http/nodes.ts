import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import { createAsset, replaceBinary } from '../files/binary.js';
import { listFiles, thumbnailName } from '../files/files.js';
import { listChildren } from '../tree/children.js';
import { findByPath, requireFolder } from '../tree/find.js';
import type { Node } from '../tree/node.js';
import { checkedName, nameOf, parentOf } from '../tree/paths.js';
import { removeNode } from '../tree/remove.js';
import { createNode, saveNode, taken } from '../tree/save.js';
import type { NodeKind, Properties } from '../types.js';
import { apiPathOf, findVisible, notFound, requireVisible, sendCreated } from './address.js';
import { edited } from './edits.js';
import { type Exchange, listingSchema } from './exchange.js';
import { briefEntities, link, modelOf, nodeEntity, renditionEntity, sendPage } from './siren.js';
import { sendStatus } from './status.js';
import { propertiesIn, storedAs, type Submission, withSubmission } from './submission.js';

const withoutJson = (path: string): string => path.replace(/\/?\.json$/, '');

/** `a.json` is the description of `a` if there is an `a`, and otherwise that of an asset named `a.json`. */
export async function getNode(exchange: Exchange, path: string): Promise<void> {
  const { reader, request, onAt } = exchange;
  const listing = parseOrRefuse(listingSchema, request.query);
  const { offset, limit } = listing;
  const node = (await findVisible(reader, withoutJson(path), onAt)) ?? (await findVisible(reader, path, onAt));
  if (!node) throw notFound(withoutJson(path));
  if (node.type === 'folder') {
    const { total, nodes } = await listChildren(reader, node, { ...listing, onAt });
    const entities = await briefEntities(exchange, nodes);
    sendPage(exchange, nodeEntity(exchange, node, {}), entities, { total, offset, limit });
    return;
  }
  const files = await listFiles(reader, node.id);
  const thumbnail = files.find(({ name }) => name === thumbnailName);
  const entity = nodeEntity(exchange, node, { thumbnail, model: await modelOf(exchange, node) });
  for (const part of ['comments', 'versions'])
    entity.links.push(link(exchange, part, `${apiPathOf(node.path, part)}.json`));
  const renditions = files.slice(offset, offset + limit).map((file) => renditionEntity(exchange, node, file));
  sendPage(exchange, entity, renditions, { total: files.length, offset, limit });
}

export function queryProperties({ request }: Exchange): Properties {
  const query = new URL(request.url, 'http://library').searchParams;
  query.delete('includeOff');
  return propertiesIn(query);
}

/** The name of what a POST makes. For `*`, it is the parameter `name`, or else the name of the file. */
export function nameToCreate(inPath: string, { name }: Properties, fileName?: string): string {
  const stated = inPath === '*' ? name || fileName : inPath;
  if (typeof stated !== 'string') throw new HttpError(400, 'name: required where the path ends in *');
  return checkedName(stated);
}

function kindOf({ classes, properties, file }: Submission): NodeKind {
  if (file) return 'asset';
  const isAsset = classes.some((name) => /(^|\/)asset$|fragment$/i.test(name));
  const unknown = classes.find((name) => !/(^|\/)asset$|fragment$|folder$/i.test(name));
  if (unknown !== undefined) throw new HttpError(400, `class: expected assetFolder or asset, not ${unknown}`);
  return isAsset || 'cq:model' in properties || 'elements' in properties || properties.contentFragment
    ? 'fragment'
    : 'folder';
}

/** A JSON file that is sent as the body would pass for properties, and be acknowledged without being stored. */
function refuseJsonFile(name: string, { isBareJson }: Submission): void {
  if (!isBareJson || !/\.(geo)?json$/i.test(name)) return;
  throw new HttpError(
    415,
    `Send the file ${name} in a multipart form or as application/octet-stream, and properties inside "properties".`,
  );
}

export async function postNode(exchange: Exchange, sentPath: string): Promise<void> {
  const { reader, write } = exchange;
  // Checked again in the transaction. Here it spares the caller sending a file in vain.
  if (await findByPath(reader, sentPath)) throw taken(sentPath);
  await requireFolder(reader, parentOf(sentPath));

  await withSubmission(exchange, 'allowed', async (submission) => {
    const { file } = submission;
    const properties = { ...queryProperties(exchange), ...submission.properties };
    const name = nameToCreate(nameOf(sentPath), properties, file?.fileName);
    const path = `${parentOf(sentPath)}/${name}`;
    const kind = kindOf({ ...submission, properties });
    if (kind === 'folder') refuseJsonFile(nameOf(sentPath), submission);
    await write((writer) => {
      const describe = (blank: Node) => edited(writer, blank, properties);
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
  // This is the type that fetch gives to a string, and properties sent so must not replace a picture.
  if (request.is('text/plain') && !found.mimeType?.startsWith('text/')) {
    throw new HttpError(
      415,
      'Send properties as application/json. To make this a text file, PUT its rendition "original".',
    );
  }

  await withSubmission(exchange, 'allowed', async (submission) => {
    const { properties, file } = submission;
    if (found.type === 'asset') refuseJsonFile(found.name, submission);
    if (file && found.path !== sentPath) throw notFound(sentPath);
    await write(async (writer) => {
      // An asset that is off can always be turned on again.
      const node = await requireVisible(writer, found.path, setsTimes(properties) ? undefined : onAt);
      const saved = await saveNode(writer, node, await edited(writer, node, properties));
      if (file) await replaceBinary(writer, saved, storedAs(writer.formats, node.name, file));
    });
    sendStatus(response, 200, apiPathOf(found.path));
  });
}

export async function deleteNode({ write, response, onAt }: Exchange, path: string): Promise<void> {
  await write(async (writer) => removeNode(writer, await requireVisible(writer, path, onAt)));
  sendStatus(response, 200, apiPathOf(path));
}
