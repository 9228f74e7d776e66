import type { Transaction } from 'kysely';
import type { Notifier } from '../../shared/store/notifier.js';

export type Json = string | number | boolean | null | Json[] | { [name: string]: Json };
export type Properties = Record<string, Json>;

/** What XMP needs besides its values: the URI of each prefix, and which properties are bags or language alternatives. */
export interface XmpStructure {
  namespaces: Record<string, string>;
  xmpBags: string[];
  xmpAlts: string[];
}

/** What the library needs to know about file formats. The wiring passes it in from the workers' code. */
export interface Formats {
  /** The family of a MIME type, such as `image`, `raw`, `pdf`, `office`, `text`, `video`, `audio` or `other`. */
  familyOf: (mimeType: string) => string;
  /** The MIME types of camera RAW files, by extension. */
  rawTypes: ReadonlyMap<string, string>;
  /** The URIs of the standard XMP prefixes. */
  xmpNamespaces: ReadonlyMap<string, string>;
  serializeXmp: (properties: Properties, structure: XmpStructure) => string;
}

/** Who makes a change. The results of processing carry the actor that started it. */
export interface Actor {
  clientId: string;
  name: string;
  userData?: string;
}

export type NodeKind = 'folder' | 'asset' | 'fragment';

export interface Failure {
  rendition: string;
  reason: string;
  message: string;
}

export interface Processing {
  state: 'processing' | 'processed' | 'failed';
  failures: Failure[];
}

export interface LibraryNode {
  /** The id stays the same when the node is moved or gets a new binary. */
  id: string;
  /** Such as `/content/dam/a/b.jpg`. */
  path: string;
  name: string;
  type: NodeKind;
  /** The type of an asset's binary. */
  mimeType?: string;
  size?: number;
  /** The extracted metadata, overridden by the properties that clients set. */
  metadata: Properties;
  processing?: Processing;
}

export const repositoryEvents = [
  'NODE_ADDED',
  'NODE_MOVED',
  'NODE_REMOVED',
  'PROPERTY_ADDED',
  'PROPERTY_CHANGED',
  'PROPERTY_REMOVED',
  'PROCESSING_ENDED',
] as const;

export type ChangeType = (typeof repositoryEvents)[number] | `WORKFLOW_${string}`;

export interface ChangeEvent {
  type: ChangeType;
  /** The node or property, such as `/content/dam/a.jpg` or `/content/dam/a.jpg/jcr:content/metadata/dc:title`. */
  path: string;
  /** The id of the folder, asset or fragment that the item is, or is part of. */
  identifier?: string;
  /** That folder, asset or fragment. Its path equals the event's when the event is about the node as a whole. */
  owner?: { path: string; type: NodeKind; parentId?: string };
  /**
   * The JCR type of the node, or of the property's node. A folder is `sling:OrderedFolder`, and an asset `dam:Asset`.
   */
  nodeType?: string;
  /** A move has `srcAbsPath` and `destAbsPath`; the end of processing has `state`, `cause` and `failures`. */
  info?: Properties;
  /** The item was removed because an ancestor was. */
  inRemovedSubtree?: boolean;
  /** Processing made the change, on the actor's behalf. */
  byProcessing?: boolean;
  date: string;
  /** The same for all events of one transaction. */
  commit: string;
  clientId: string;
  userID: string;
  userData?: string;
}

export interface WorkflowEvent {
  type: `WORKFLOW_${string}`;
  path: string;
  identifier?: string;
  info?: Properties;
}

/** One organisation's library. */
export interface LibraryReader {
  byPath(path: string): Promise<LibraryNode | undefined>;
  byId(id: string): Promise<LibraryNode | undefined>;
  /** The paths of those nodes that exist, by id. */
  pathsOf(ids: string[]): Promise<Map<string, string>>;
  /**
   * A folder's assets at any depth. Pass `next` as `after` until it is absent; a page may be short before that. An
   * asset's `cursor` continues after that asset.
   */
  assetsUnder(
    folderId: string,
    after: string | undefined,
    limit: number,
  ): Promise<{ assets: (LibraryNode & { cursor: string })[]; next?: string }>;
  /** A signed URL of an asset's binary, which lasts an hour. */
  binaryUrl(assetId: string): Promise<string | undefined>;
  /**
   * The events after a position, in order, without expired ones. It returns fewer than `limit` only at the journal's
   * end.
   */
  readChanges(after: number, limit: number): Promise<{ position: number; event: ChangeEvent }[]>;
  /** The position of the latest event. Inside a transaction, it does not count that transaction's own events. */
  lastPosition(): Promise<number>;
}

/** A caller's mistake rejects with an `HttpError`: 404 for a missing node, 409 for a name that is taken, else 400. */
export interface LibraryTransaction extends LibraryReader {
  /** The same transaction, typed for another service's tables. */
  tables<Tables>(): Transaction<Tables>;
  /** The same transaction, with later changes made by another actor. */
  as(actor: Actor): LibraryTransaction;
  /** Null removes a property. */
  setMetadata(id: string, properties: Properties): Promise<void>;
  createVersion(id: string, version: { label?: string; comment?: string }): Promise<number>;
  /**
   * `toPath` is the node's whole new path. Returns false if a folder has too many subfolders for one transaction. The
   * caller must then commit. The move goes on in slices, and any transaction that reads the folder waits for its end.
   */
  move(id: string, toPath: string): Promise<boolean>;
  ensureFolder(path: string): Promise<LibraryNode>;
  /** Starts making one profile's renditions, or by default all of the asset's. `PROCESSING_ENDED` reports the end. */
  process(assetId: string, options?: { profile?: string }): Promise<void>;
  /** Starts writing the properties that clients set into the binary. Returns false if none of them is XMP. */
  writeBack(assetId: string, options?: { createVersion?: boolean }): Promise<boolean>;
  emit(event: WorkflowEvent): void;
}

export interface Library {
  /** Do not use this inside `change`. The transaction has the same methods. */
  read(orgId: string): LibraryReader;
  /**
   * Runs a transaction. It holds the organisation's lock, so `work` must await nothing but the transaction. If a large
   * copy, move or delete is in its way, it is rolled back and runs again afterwards. `signal` ends that wait.
   */
  change<Result>(
    orgId: string,
    actor: Actor,
    work: (tx: LibraryTransaction) => Promise<Result>,
    signal?: AbortSignal,
  ): Promise<Result>;
  /** Each organisation that has a library, with the end of its change journal. */
  organisations(): Promise<{ orgId: string; lastPosition: number }[]>;
  notifier: Notifier;
  /** Notified after any organisation's commit that has events. */
  topic: string;
}
