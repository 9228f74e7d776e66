import type { Logger } from 'pino';
import type { Authenticate } from '../../shared/http/caller.js';
import type { Clients } from '../../shared/store/clients.js';
import type { Database } from '../../shared/store/database.js';
import type { Settings } from '../../shared/store/settings.js';
import type { Transfer } from '../../shared/transfer/types.js';
import type { Library } from '../library/index.js';
import type { LoadGraph } from './store/models.js';
import type { Db } from './store/tables.js';

/** The functions of the worker projects, which run in their own processes. */
export interface HostedWorkers {
  names(): string[];
  invoke(name: string, input: unknown, signal: AbortSignal): Promise<{ output: unknown; log: string }>;
}

export interface Dependencies {
  database: Database;
  library: Library;
  clients: Clients;
  settings: Settings;
  workers: HostedWorkers;
  transfer: Transfer;
  authenticate: Authenticate;
  publicUrl: string;
  logger: Logger;
}

export interface Context extends Dependencies {
  /** Do not use this inside a transaction. */
  db: Db;
  loadGraph: LoadGraph;
  newId(): string;
  /** Tells the step runner that an organisation may have a step to run. Call it after the commit. */
  wake(orgId: string): void;
}
