import type { NodeKind, Processing } from '../types.js';

/** The row that each of an organisation's transactions locks. */
export interface OrgRow {
  org_id: string;
  expired_position: number;
  last_position: number;
  last_date: number;
  /** The compute journal that is followed, and how far its events have been applied. */
  compute_journal: string | null;
  compute_position: number | null;
  /** The number of unfinished copies, moves and deletes. While it is zero, a transaction looks for no path locks. */
  operations: number;
  /** The size of all files of all nodes and versions, plus what unfinished copies have reserved. */
  stored_bytes: number;
  /** The size of the uploads that have been initiated, and have neither been completed nor expired. */
  pending_bytes: number;
}

export interface NodeRow {
  id: string;
  org_id: string;
  parent_id: string | null;
  name: string;
  type: NodeKind;
  /** The position among the folder's children. Each new child gets a higher one. */
  ordinal: number;
  /** Only folders store a path, so moving one rewrites none of its assets. */
  folder_path: string | null;
  /** The name of a folder's profile, or of a fragment's model. */
  definition: string | null;
  properties: string;
  extracted: string;
  elements: string | null;
  mime_type: string | null;
  size: number | null;
  state: Processing['state'] | null;
  failures: string;
  on_time: number | null;
  off_time: number | null;
  created_at: number;
  created_by: string;
  modified_at: number;
  modified_by: string;
}

/** A binary or a rendition. Version 0 is the asset as it is now. */
export interface FileRow {
  node_id: string;
  version: number;
  name: string;
  blob_key: string;
  mime_type: string;
  size: number;
  width: number | null;
  height: number | null;
  /** The run that made it. Null for what a client sent. */
  run_id: string | null;
  /** The warnings of its event, as JSON. */
  warnings: string | null;
  modified_at: number;
}

export interface VersionRow {
  node_id: string;
  version: number;
  label: string | null;
  comment: string | null;
  snapshot: string;
  created_at: number;
  created_by: string;
}

export interface RunRow {
  id: string;
  org_id: string;
  node_id: string;
  batch_id: string | null;
  source_key: string;
  submitted: number;
  body: string;
}

export interface BatchRow {
  id: string;
  org_id: string;
  node_id: string;
  path: string;
  profile: string | null;
  actor: string;
  /** 1 while the batch has assets left to start. `fed_through` is its cursor among them. */
  feeding: number;
  fed_through: string | null;
  total: number;
  started: number;
  failed: number;
  created_at: number;
}

export interface Tables {
  library_orgs: OrgRow;
  library_nodes: NodeRow;
  library_counts: { folder_id: string; block: number; type: NodeKind; children: number };
  library_files: FileRow;
  library_versions: VersionRow;
  library_comments: { node_id: string; id: string; body: string; created_at: number; created_by: string };
  library_terms: { node_id: string; term: string; org_id: string; in_properties: number; in_text: number };
  library_definitions: { org_id: string; kind: 'profile' | 'model'; name: string; body: string };
  library_runs: RunRow;
  library_batches: BatchRow;
  library_uploads: { blob_key: string; path: string; expires_at: number };
  library_pending_uploads: { blob_key: string; org_id: string; size: number; expires_at: number };
  library_operations: { id: string; org_id: string; refused: number; updated_at: number; body: string };
  /** Removed nodes whose files, versions, comments and terms the garbage collector has yet to delete. */
  library_removed: { node_id: string };
  library_garbage: { id: string; blob_key: string; due_at: number };
  library_changes: { org_id: string; last_position: number; first_position: number; date: number; events: string };
}
