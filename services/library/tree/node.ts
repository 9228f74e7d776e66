import type { NodeRow } from '../store/tables.js';
import type { Failure, Json, LibraryNode, NodeKind, Processing, Properties, XmpStructure } from '../types.js';
import { rootPath } from './paths.js';

/** The metadata that was extracted from one XMP rendition. */
export interface Extract extends XmpStructure {
  rendition: string;
  properties: Properties;
}

export interface Element {
  value: Json;
  variations: Record<string, { title?: string; value: Json }>;
}

/** What a version keeps of a node, besides its files. */
export interface Content {
  /**
   * The properties that clients set, kept separate so that processing never undoes an edit. Null hides an extracted
   * one.
   */
  properties: Properties;
  /** If several have the same property, the last one wins. */
  extracted: Extract[];
  elements: Record<string, Element> | null;
  mimeType: string | null;
  size: number | null;
}

export interface Node extends Content {
  id: string;
  parentId: string | null;
  path: string;
  name: string;
  type: NodeKind;
  ordinal: number;
  definition: string | null;
  state: Processing['state'] | null;
  failures: Failure[];
  onTime: number | null;
  offTime: number | null;
  createdAt: number;
  createdBy: string;
  modifiedAt: number;
  modifiedBy: string;
}

export const blankNode = (now: number, by: string) => ({
  definition: null,
  properties: {},
  extracted: [],
  elements: null,
  mimeType: null,
  size: null,
  state: null,
  failures: [],
  onTime: null,
  offTime: null,
  createdAt: now,
  createdBy: by,
  modifiedAt: now,
  modifiedBy: by,
});

export function rootRow(id: string, orgId: string, now: number): NodeRow {
  const place = { id, parentId: null, path: rootPath, name: 'assets', ordinal: 0 };
  return rowOf({ ...blankNode(now, 'library'), ...place, type: 'folder' }, orgId);
}

export const nodeOf = (row: NodeRow, parentPath: string | null): Node => ({
  id: row.id,
  parentId: row.parent_id,
  path: row.folder_path ?? `${parentPath ?? ''}/${row.name}`,
  name: row.name,
  type: row.type,
  ordinal: row.ordinal,
  definition: row.definition,
  properties: JSON.parse(row.properties) as Properties,
  extracted: JSON.parse(row.extracted) as Extract[],
  elements: JSON.parse(row.elements ?? 'null') as Node['elements'],
  mimeType: row.mime_type,
  size: row.size,
  state: row.state,
  failures: JSON.parse(row.failures) as Failure[],
  onTime: row.on_time,
  offTime: row.off_time,
  createdAt: row.created_at,
  createdBy: row.created_by,
  modifiedAt: row.modified_at,
  modifiedBy: row.modified_by,
});

export const rowOf = (node: Node, orgId: string): NodeRow => ({
  id: node.id,
  org_id: orgId,
  parent_id: node.parentId,
  name: node.name,
  type: node.type,
  ordinal: node.ordinal,
  folder_path: node.type === 'folder' ? node.path : null,
  definition: node.definition,
  properties: JSON.stringify(node.properties),
  extracted: JSON.stringify(node.extracted),
  elements: node.elements && JSON.stringify(node.elements),
  mime_type: node.mimeType,
  size: node.size,
  state: node.state,
  failures: JSON.stringify(node.failures),
  on_time: node.onTime,
  off_time: node.offTime,
  created_at: node.createdAt,
  created_by: node.createdBy,
  modified_at: node.modifiedAt,
  modified_by: node.modifiedBy,
});

/** The extracted metadata, overridden by the binary's type and size, and then by the properties that clients set. */
export function metadataOf({ extracted, properties, mimeType, size }: Content): Properties {
  const layers = [
    ...extracted.map((extract) => extract.properties),
    mimeType === null ? {} : { 'dc:format': mimeType, 'dam:size': size },
    properties,
  ];
  const merged = new Map(layers.flatMap((layer) => Object.entries(layer)));
  return Object.fromEntries([...merged].filter(([, value]) => value !== null));
}

export const isOnAt = ({ onTime, offTime }: Node, time: number): boolean =>
  (onTime === null || onTime <= time) && (offTime === null || offTime > time);

export const processingOf = ({ state, failures }: Node): Processing | undefined =>
  state ? { state, failures } : undefined;

export const publicNode = (node: Node): LibraryNode => ({
  id: node.id,
  path: node.path,
  name: node.name,
  type: node.type,
  mimeType: node.mimeType ?? undefined,
  size: node.size ?? undefined,
  metadata: metadataOf(node),
  processing: processingOf(node),
});
