import type { Logger } from 'pino';
import type { Authenticate } from '../../shared/http/caller.js';
import type { Limits } from '../../shared/protocol/limits.js';
import type { Dispatch } from '../../shared/queue/dispatch.js';
import type { Store } from '../../shared/store/store.js';

/** The dependencies of the coordinator's routes. */
export interface Coordinator {
  store: Store;
  dispatch: Dispatch;
  /** Whether a picture of a source of this type takes seconds, so that its job belongs in the slow lane. */
  isSlowToRender: (mime: string) => boolean;
  authenticate: Authenticate;
  limits: Limits;
  publicUrl: string;
  logger: Logger;
}
