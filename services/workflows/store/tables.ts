import type { Kysely } from 'kysely';
import type { Status } from '../../../shared/protocol/workflows.js';

/** Only `is_current` ever changes, and rows are never deleted, because instances refer to their model's version. */
export interface ModelRow {
  org_id: string;
  name: string;
  version: number;
  is_current: number;
  definition: string;
  created_at: number;
  created_by: string;
}

export interface LauncherRow {
  org_id: string;
  name: string;
  model: string;
  enabled: number;
  definition: string;
  /** Every event of the change journal up to here has been dealt with. */
  position: number;
  progress: string;
}

export interface InstanceRow {
  id: string;
  org_id: string;
  model: string;
  status: Status;
  /** Identifies the event or request that started the instance. It is unique, so a repeat starts no second instance. */
  start_key: string | null;
  setup: string;
  state: string;
  /** The length of its history. */
  entries: number;
  started_at: number;
  ended_at: number | null;
}

/** An index of the tokens within the instances' states, by when they are due and whose inbox they are in. */
export interface TokenRow {
  instance_id: string;
  token: number;
  org_id: string;
  assignee: string | null;
  due_at: number | null;
  lease: string | null;
  lease_until: number;
}

export interface Tables {
  workflow_models: ModelRow;
  workflow_launchers: LauncherRow;
  workflow_instances: InstanceRow;
  workflow_history: { instance_id: string; position: number; date: number; entry: string };
  /** An index of the instances' payloads. */
  workflow_members: { instance_id: string; node_id: string };
  workflow_tokens: TokenRow;
}

/** The database or a transaction. Except for leases and launcher cursors, every write holds the library's lock. */
export type Db = Kysely<Tables>;
