import { z } from 'zod';
import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import { parseJson } from '../../../shared/text/json.js';
import type { Entity } from '../../../shared/protocol/library.js';
import { putRendition, removeRendition, replaceBinary } from '../files/binary.js';
import { addComment, listComments, removeComment, requireComment } from '../files/comments.js';
import { findFile, listFiles, original } from '../files/files.js';
import { createVersion, listVersions, requireVersion, restoreVersion, versionNoteSchema } from '../files/versions.js';
import type { Reader, Writer } from '../store/repository.js';
import type { FileRow } from '../store/tables.js';
import type { Node } from '../tree/node.js';
import type { Json } from '../types.js';
import { type Address, apiPathOf, requireVisible, sendCreated } from './address.js';
import { sendRendition } from './download.js';
import { type Exchange, pageSchema } from './exchange.js';
import { nameToCreate, queryProperties } from './nodes.js';
import { asChild, commentEntity, selfAndParentLinks, renditionEntity, sendPage, versionEntity } from './siren.js';
import { sendStatus } from './status.js';
import { maxBodyValues, storedAs, withRequestBody } from './request-body.js';

/** A request for a rendition, comment or version. `names` holds the path segments that the route's `*` matched. */
interface PartRequest {
  exchange: Exchange;
  node: Node;
  names: string[];
  /** Runs `work` in a transaction, with the asset read again inside it. */
  change: <Result>(work: (writer: Writer, node: Node) => Promise<Result>) => Promise<Result>;
}

type Handler = (request: PartRequest) => Promise<void>;
type Page = z.output<typeof pageSchema>;

const idIn = (name = ''): string => name.replace(/\.json$/, '');

type Load<Row> = (
  reader: Reader,
  node: Node,
  page: Page,
) => Promise<{ total: number; rows: AsyncIterable<Row> | Row[] }>;

const list =
  <Row>(name: string, load: Load<Row>, entityOf: (exchange: Exchange, node: Node, row: Row) => Entity): Handler =>
  async ({ exchange, node }) => {
    const page = parseOrRefuse(pageSchema, exchange.request.query);
    const { total, rows } = await load(exchange.reader, node, page);
    async function* children(): AsyncGenerator<Entity> {
      for await (const row of rows) yield asChild(entityOf(exchange, node, row));
    }
    const entity = {
      class: [`assets/asset/${name}`],
      properties: { name },
      links: selfAndParentLinks(exchange, node, name),
    };
    await sendPage(exchange, entity, children(), { total, ...page });
  };

const listRenditions: Load<FileRow> = async (reader, node, { offset, limit }) => {
  const files = await listFiles(reader, node.id);
  return { total: files.length, rows: files.slice(offset, offset + limit) };
};

const writeRendition: Handler = ({ exchange, node, names: [inPath = '*'], change }) =>
  withRequestBody(exchange, 'only', async ({ properties, file }) => {
    if (node.type !== 'asset') throw new HttpError(409, `${node.path} is a content fragment, which has no renditions`);
    if (!file) throw new HttpError(400, 'file: required, as the body or as a part of a multipart form');
    const name = nameToCreate(inPath, { ...queryProperties(exchange), ...properties }, file.fileName);
    const existed = await change(async (writer, asset) => {
      const exists = (await findFile(writer, asset.id, name)) !== undefined;
      if (exists && exchange.request.method === 'POST') {
        throw new HttpError(409, `${asset.path} already has the rendition ${name}`);
      }
      if (name === original) await replaceBinary(writer, asset, storedAs(writer.formats, asset.name, file));
      else await putRendition(writer, asset, name, storedAs(writer.formats, name, file));
      return exists;
    });
    const path = apiPathOf(node.path, 'renditions', name);
    if (existed) sendStatus(exchange.response, 200, path);
    else sendCreated(exchange, path, '');
  });

const jsonText = z.string().transform((text, context): Json => {
  try {
    return parseJson(Buffer.from(text), { maxDepth: 32, maxValues: maxBodyValues }).value as Json;
  } catch {
    context.addIssue('expected JSON, nested at most 32 deep');
    return null;
  }
});

export const commentSchema = z.object({
  message: z.string().min(1).max(100_000),
  annotationData: z
    .union([jsonText, z.record(z.string(), z.unknown()), z.array(z.unknown())], 'expected JSON, nested at most 32 deep')
    .optional(),
});

const postComment: Handler = ({ exchange, node, change }) =>
  withRequestBody(exchange, 'none', async ({ properties }) => {
    const comment = parseOrRefuse(commentSchema, { ...queryProperties(exchange), ...properties });
    const id = await change((writer, asset) => addComment(writer, asset, comment));
    sendCreated(exchange, apiPathOf(node.path, 'comments', id));
  });

const postVersion: Handler = ({ exchange, node, change }) =>
  withRequestBody(exchange, 'none', async ({ properties }) => {
    const note = parseOrRefuse(versionNoteSchema, { ...queryProperties(exchange), ...properties });
    const version = await change((writer, asset) => createVersion(writer, asset, note));
    sendCreated(exchange, apiPathOf(node.path, 'versions', String(version)));
  });

const getVersion: Handler = async ({ exchange, node, names: [name] }) => {
  const version = await requireVersion(exchange.reader, node, idIn(name));
  const files = await listFiles(exchange.reader, node.id, version.version);
  const entities = files.map((file) => renditionEntity(exchange, node, file));
  exchange.response.json({ ...versionEntity(exchange, node, version, false), entities });
};

const remove =
  (collection: string, act: (writer: Writer, node: Node, name: string) => Promise<void>): Handler =>
  async ({ exchange, node, names: [name = ''], change }) => {
    await change((writer, asset) => act(writer, asset, name));
    sendStatus(exchange.response, 200, apiPathOf(node.path, collection, name));
  };

const routes = new Map<string, Handler>(
  Object.entries({
    'GET renditions': list('renditions', listRenditions, renditionEntity),
    'GET renditions/*': ({ exchange, node, names: [name = ''] }) => sendRendition(exchange, node, name),
    'POST renditions/*': writeRendition,
    'PUT renditions/*': writeRendition,
    'DELETE renditions/*': remove('renditions', removeRendition),

    'GET comments': list('comments', listComments, commentEntity),
    'GET comments/*': async ({ exchange, node, names: [name] }) => {
      exchange.response.json(commentEntity(exchange, node, await requireComment(exchange.reader, node, idIn(name))));
    },
    'POST comments': postComment,
    'POST comments/*': postComment,
    'DELETE comments/*': remove('comments', (writer, node, name) => removeComment(writer, node, idIn(name))),

    'GET versions': list('versions', listVersions, (exchange, node, row) => versionEntity(exchange, node, row, true)),
    'POST versions': postVersion,
    'GET versions/*': getVersion,
    'GET versions/*/renditions/*': async ({ exchange, node, names: [number = '', name = ''] }) => {
      await sendRendition(exchange, node, name, (await requireVersion(exchange.reader, node, number)).version);
    },
    'POST versions/*/restore': async ({ exchange, node, names: [name = ''], change }) => {
      await change(async (writer, asset) => restoreVersion(writer, asset, await requireVersion(writer, asset, name)));
      sendStatus(exchange.response, 200, apiPathOf(node.path));
    },
  } satisfies Record<string, Handler>),
);

/** Handles the requests for an asset's renditions, comments and versions. */
export async function servePart(exchange: Exchange, { path, part }: Address): Promise<void> {
  const { request, reader, write, onAt } = exchange;
  const node = await requireVisible(reader, path, onAt);
  const shape = part.map((name, index) => (index % 2 ? '*' : name)).join('/');
  const handler = routes.get(`${request.method === 'HEAD' ? 'GET' : request.method} ${shape}`);
  if (!handler) {
    const allowed = [...routes.keys()].filter((it) => it.endsWith(` ${shape}`)).map((it) => it.split(' ')[0]);
    const message = `There is no ${request.method} for ${part.join('/')} of an asset`;
    throw allowed.length ? new HttpError(405, message, { Allow: allowed.join(', ') }) : new HttpError(404, message);
  }
  await handler({
    exchange,
    node,
    names: part.filter((_, index) => index % 2),
    change: (work) => write(async (writer) => work(writer, await requireVisible(writer, path, onAt))),
  });
}
