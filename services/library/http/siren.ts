import { serializePage } from '../../../shared/http/page.js';
import type { Entity, Link, Paging } from '../../../shared/protocol/library.js';
import type { CommentBody, CommentRow } from '../files/comments.js';
import { original, thumbnailName, thumbnailsOf, warningsOf } from '../files/files.js';
import { contentOf } from '../files/versions.js';
import { describeElements } from '../fragments/elements.js';
import { type Model, models } from '../fragments/models.js';
import { profiles } from '../processing/profiles.js';
import type { FileRow, VersionRow } from '../store/tables.js';
import { findById } from '../tree/find.js';
import type { ListedNode } from '../tree/listed.js';
import { metadataOf, type Node, processingOf } from '../tree/node.js';
import { parentOf } from '../tree/paths.js';
import type { Properties } from '../types.js';
import { apiPathOf } from './address.js';
import type { Exchange } from './exchange.js';

const downloadSeconds = 15 * 60;

const topLevelProperties = ['dc:title', 'dc:description', 'dc:language'];
const briefProperties = [
  ...topLevelProperties,
  'dc:format',
  'dam:size',
  'tiff:ImageWidth',
  'tiff:ImageLength',
  'tiff:Orientation',
];

function pick(properties: Properties, names: string[]): Properties {
  const wanted = new Set(names);
  return Object.fromEntries(Object.entries(properties).filter(([name]) => wanted.has(name)));
}

const iso = (time: number | null): string | undefined => (time === null ? undefined : new Date(time).toISOString());

export const link = ({ publicUrl }: Exchange, rel: string, path: string, type?: string): Link => ({
  rel: [rel],
  href: publicUrl + path,
  type,
});

/** The `self` and `parent` links of a node, or of a part of one. */
export function selfAndParentLinks(exchange: Exchange, node: Node, ...part: string[]): Link[] {
  const parent = part.length ? apiPathOf(node.path) : node.parentId === null ? '/api' : apiPathOf(parentOf(node.path));
  return [link(exchange, 'self', `${apiPathOf(node.path, ...part)}.json`), link(exchange, 'parent', `${parent}.json`)];
}

/** The `prev` and `next` links, if those pages exist. */
export function pageLinks(exchange: Exchange, { total, offset, limit, more }: Paging): Link[] {
  const to = (rel: string, start: number): Link => {
    const url = new URL(exchange.request.url, 'http://library');
    url.searchParams.set('offset', String(start));
    return link(exchange, rel, url.pathname + url.search);
  };
  return [
    ...(offset && limit ? [to('prev', Math.max(0, offset - limit))] : []),
    ...(limit && (more || offset + limit < total) ? [to('next', offset + limit)] : []),
  ];
}

export interface EntityOptions {
  /** A listing shows less of each asset's metadata. */
  brief?: boolean;
  thumbnail?: FileRow;
  model?: Model;
}

function nodeLinks(exchange: Exchange, node: Node, { thumbnail }: EntityOptions): Link[] {
  const rendition = (rel: string, name: string, type: string) =>
    link(exchange, rel, apiPathOf(node.path, 'renditions', name), type);
  return [
    ...selfAndParentLinks(exchange, node),
    ...(node.mimeType === null ? [] : [rendition('content', original, node.mimeType)]),
    ...(thumbnail ? [rendition('thumbnail', thumbnailName, thumbnail.mime_type)] : []),
  ];
}

export function nodeEntity(exchange: Exchange, node: Node, options: EntityOptions): Entity {
  const { brief, model } = options;
  const metadata = metadataOf(node);
  const isFolder = node.type === 'folder';
  const definition = node.definition ?? '';
  return {
    class: [isFolder ? 'assets/folder' : 'assets/asset'],
    properties: {
      ...pick(metadata, brief ? topLevelProperties : [...topLevelProperties, ...Object.keys(node.properties)]),
      name: node.name,
      id: node.id,
      path: node.path,
      title: metadata['dc:title'],
      description: metadata['dc:description'],
      metadata: brief && !model ? pick(metadata, briefProperties) : metadata,
      processing: processingOf(node),
      processingProfile: isFolder && definition ? profiles.pathOf(definition) : undefined,
      onTime: iso(node.onTime),
      offTime: iso(node.offTime),
      createdAt: iso(node.createdAt),
      createdBy: node.createdBy,
      modifiedAt: iso(node.modifiedAt),
      modifiedBy: node.modifiedBy,
      ...(model && { contentFragment: true, 'cq:model': { path: models.pathOf(definition) } }),
      ...(model && describeElements(node, model)),
    },
    links: nodeLinks(exchange, node, options),
  };
}

export const modelOf = async ({ reader }: Exchange, { type, definition }: Node): Promise<Model | undefined> =>
  type === 'fragment' ? models.find(reader, definition ?? '') : undefined;

export const asChild = (entity: Entity): Entity => ({ ...entity, rel: ['child'] });

/** The entities of a listing or a search. Assets have brief metadata, but fragments are complete. */
export async function* briefEntities(exchange: Exchange, nodes: ListedNode[]): AsyncGenerator<Entity> {
  const thumbnails = await thumbnailsOf(exchange.reader, nodes);
  const found = new Map<string | null, Model | undefined>();
  for (const listed of nodes) {
    // A node that has just been deleted keeps its place, so that the page's offsets stay right.
    const node = (listed.isPartial && (await findById(exchange.reader, listed.id))) ?? listed;
    const isFragment = node.type === 'fragment';
    if (isFragment && !found.has(node.definition)) found.set(node.definition, await modelOf(exchange, node));
    const model = isFragment ? found.get(node.definition) : undefined;
    yield asChild(nodeEntity(exchange, node, { brief: true, thumbnail: thumbnails.get(node.id), model }));
  }
}

export const downloadName = (node: Node, file: FileRow): string => (file.name === original ? node.name : file.name);

export function renditionEntity(exchange: Exchange, node: Node, file: FileRow): Entity {
  const { name, mime_type: type, size, version } = file;
  const path = apiPathOf(node.path, ...(version ? ['versions', String(version)] : []), 'renditions', name);
  const signing = { expiresInSeconds: downloadSeconds, fileName: downloadName(node, file), contentType: type };
  return {
    class: ['assets/asset/renditions/rendition'],
    rel: ['child'],
    properties: {
      name,
      'dc:format': type,
      size,
      'tiff:ImageWidth': file.width ?? undefined,
      'tiff:ImageLength': file.height ?? undefined,
      modifiedAt: iso(file.modified_at),
      warnings: warningsOf(file),
    },
    links: [
      link(exchange, 'self', path, type),
      link(exchange, 'content', path, type),
      { rel: ['download'], href: exchange.blobs.getUrl(file.blob_key, signing), type },
    ],
  };
}

export function versionEntity(exchange: Exchange, node: Node, version: VersionRow, brief: boolean): Entity {
  const name = String(version.version);
  const content = contentOf(version);
  const metadata = metadataOf(content);
  const binary = apiPathOf(node.path, 'versions', name, 'renditions', original);
  return {
    class: ['assets/asset/versions/version'],
    properties: {
      name,
      label: version.label ?? undefined,
      comment: version.comment ?? undefined,
      createdAt: iso(version.created_at),
      createdBy: version.created_by,
      metadata: brief ? pick(metadata, briefProperties) : metadata,
      elements: (!brief && content.elements) || undefined,
    },
    links: [
      ...selfAndParentLinks(exchange, node, 'versions', name),
      ...(content.mimeType === null ? [] : [link(exchange, 'content', binary, content.mimeType)]),
    ],
  };
}

export const commentEntity = (exchange: Exchange, node: Node, comment: CommentRow): Entity => ({
  class: ['assets/asset/comments/comment'],
  properties: {
    name: comment.id,
    ...(JSON.parse(comment.body) as CommentBody),
    createdAt: iso(comment.created_at),
    createdBy: comment.created_by,
  },
  links: selfAndParentLinks(exchange, node, 'comments', comment.id),
});

/** Answers with an entity and one page of its children. If the page is cut short, its `limit` and `next` link say so. */
export async function sendPage(
  exchange: Exchange,
  entity: Entity,
  children: AsyncIterable<Entity> | Entity[],
  asked: Paging,
): Promise<void> {
  const page = await serializePage(children);
  const paging = page.isCut ? { ...asked, limit: page.count } : asked;
  const { links, ...head } = { ...entity, properties: { ...entity.properties, 'srn:paging': paging } };
  const allLinks = JSON.stringify([...links, ...pageLinks(exchange, paging)]);
  exchange.response
    .type('json')
    .send(`${JSON.stringify(head).slice(0, -1)},"links":${allLinks},"entities":${page.json}}`);
}
