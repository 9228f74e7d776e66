import type { Logger } from 'pino';
import type { Limits } from '../../shared/protocol/limits.js';
import type { Store } from '../../shared/store/store.js';
import type { JobObserver } from '../../shared/telemetry/observer.js';
import type { OutboundPolicy, Transfer } from '../../shared/transfer/types.js';
import type { Workers } from '../../shared/protocol/task.js';
import type { SpareFolders } from './spare-folders.js';

/** What running a job takes. */
export interface Services {
  store: Store;
  workers: Workers;
  transfer: Transfer;
  outbound: OutboundPolicy;
  limits: Limits;
  /** This process's own folder for sources and renditions. */
  workDirectory: string;
  spareFolders: SpareFolders;
  observer: JobObserver;
  logger: Logger;
}
