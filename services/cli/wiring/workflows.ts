import type { RequestHandler } from 'express';
import type { Library } from '../../library/index.js';
import { openWorkflows } from '../../workflows/index.js';
import type { Frontend } from './platform.js';

/**
 * Steps and jobs share one grace period at shutdown. Steps get little of it, because an interrupted step simply runs
 * again.
 */
const maxDrainSeconds = 3;

export async function wireWorkflows(frontend: Frontend, library: Library): Promise<RequestHandler[]> {
  const { config, lifetime, database, store, transfer, authenticate, publicUrl, logger } = frontend;
  const { clients, settings } = store;
  const { list, invoke } = frontend.workers;
  const workers = {
    invoke,
    names: () => list('workflows').flatMap(({ name, kind }) => (kind === 'hosted' ? name : [])),
  };

  const queue = await frontend.openQueue('workflows');
  lifetime.onClose(() => queue.close());
  const workflows = await openWorkflows(
    { database, library, clients, settings, workers, transfer, authenticate, publicUrl, logger },
    queue,
    { leaseMs: Math.round(config.leaseTime * 1000), drainMs: Math.min(config.drainTime, maxDrainSeconds) * 1000 },
  );
  lifetime.background((signal) => workflows.run(signal));
  return workflows.routes;
}
