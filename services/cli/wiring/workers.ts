import { Router } from 'express';
import type { Logger } from 'pino';
import type { Transfer } from '../../../shared/transfer/types.js';
import type { WorkerInfo, Workers } from '../../../shared/protocol/task.js';
import { createWorkers, type AllWorkers, type WorkersOptions } from '../../runner/workers/index.js';
import { keysPath } from '../../../shared/protocol/remote-worker.js';
import { createJobTokens } from '../../../shared/protocol/job-tokens.js';

export interface WorkersWiring extends Omit<WorkersOptions, 'remote'> {
  publicUrl: () => string;
  transfer: Transfer;
  /** An EC P-256 private key in PEM form, for the job tokens of remote workers. */
  signingKey: string;
  logger: Logger;
}

export interface StartedWorkers {
  workers: Workers;
  list: () => WorkerInfo[];
  invoke: AllWorkers['invoke'];
  /** Publishes the key with which remote workers verify job tokens. */
  routes: Router;
}

export async function startWorkers({ transfer, signingKey, ...options }: WorkersWiring): Promise<StartedWorkers> {
  const tokens = createJobTokens(signingKey, options.publicUrl);
  const workers = await createWorkers({ ...options, remote: { transfer, tokens } });
  const routes = Router().get(keysPath, (_request, response) => void response.json(tokens.keys));
  return { workers, list: () => workers.list(), invoke: workers.invoke, routes };
}
