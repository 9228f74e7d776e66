import type { Logger } from 'pino';
import type { BlobStore } from '../../../shared/store/blob-store.js';
import type { RenditorClient } from '../../../shared/client/index.js';
import type { Authenticate } from '../../../shared/http/caller.js';
import type { Sandbox } from '../../../shared/processes/sandbox/types.js';
import type { JobTokens } from '../../../shared/protocol/job-tokens.js';
import type { Limits } from '../../../shared/protocol/limits.js';
import type { OpenQueue } from '../../../shared/queue/queue.js';
import type { Database } from '../../../shared/store/database.js';
import type { Store } from '../../../shared/store/store.js';
import type { Transfer } from '../../../shared/transfer/types.js';
import type { Workers } from '../../runner/workers/index.js';
import type { Config } from '../config.js';
import type { Lifetime } from './lifetime.js';

/** What every role of the service has. */
export interface Platform {
  config: Config;
  limits: Limits;
  logger: Logger;
  lifetime: Lifetime;
  database: Database;
  store: Store;
  openQueue: OpenQueue;
  /** How clients reach the service. */
  publicUrl: string;
  /** How this process reaches itself. */
  localUrl: string;
  transfer: Transfer;
  blobs: BlobStore;
  workers: Workers;
  /** Absent when it is turned off, or the machine offers none. */
  sandbox: Sandbox | undefined;
  /** Signs the calls to remote workers. */
  jobTokens: JobTokens;
}

/** What a process that answers clients has besides. */
export interface Frontend extends Platform {
  authenticate: Authenticate;
  /** A client of this service for one of its own parts. Its name is made and kept with the other clients. */
  clientFor(name: string, orgId?: string): Promise<RenditorClient>;
}
