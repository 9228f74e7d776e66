import { type RequestHandler, Router } from 'express';
import { createIdMaker } from '../../shared/ids.js';
import { Scope } from '../../shared/protocol/scopes.js';
import { workflowPaths } from '../../shared/protocol/workflows.js';
import type { Queue } from '../../shared/queue/queue.js';
import { migrate } from '../../shared/store/migrate.js';
import type { Context, Dependencies } from './context.js';
import { followJournals } from './launchers/follow.js';
import { workflowsSchema } from './migrations/index.js';
import { inboxRoutes } from './routes/inbox.js';
import { instanceRoutes } from './routes/instances.js';
import { launcherRoutes } from './routes/launchers.js';
import { modelRoutes } from './routes/models.js';
import { rotateWebhookSecret, webhookSecret } from './steps/webhook.js';
import { runSteps, type Timing } from './steps/runner.js';
import { createGraphLoader } from './store/models.js';
import type { Tables } from './store/tables.js';

export interface Workflows {
  routes: RequestHandler[];
  /** Runs steps and launchers until the signal aborts. Any number of processes may do so at once. */
  run(signal: AbortSignal): Promise<void>;
}

/** Whoever has the secret can sign, so even reading it needs the scope for writing. */
function secretRoutes({ authenticate, settings }: Context): Router {
  const answerWith =
    (secretOf: typeof webhookSecret): RequestHandler =>
    async (request, response) => {
      const { orgId } = await authenticate(request, { scope: Scope.assetsWrite, bearerOnly: true });
      response.set('Cache-Control', 'no-store').json({ secret: await secretOf(settings, orgId) });
    };
  return Router()
    .get(workflowPaths.secret, answerWith(webhookSecret))
    .post(workflowPaths.secret, answerWith(rotateWebhookSecret));
}

export async function openWorkflows(dependencies: Dependencies, queue: Queue, timing: Timing): Promise<Workflows> {
  const { database, logger } = dependencies;
  await migrate(database, workflowsSchema);
  const report = (error: unknown): void => logger.warn({ err: error }, 'a workflow step was left for the sweep');
  const context: Context = {
    ...dependencies,
    db: database.tables<Tables>(),
    loadGraph: createGraphLoader(),
    newId: createIdMaker(),
    wake: (orgId) => void queue.offer(orgId).catch(report),
  };
  return {
    routes: [modelRoutes, launcherRoutes, instanceRoutes, inboxRoutes, secretRoutes].map((routes) => routes(context)),
    async run(signal) {
      await Promise.all([runSteps(context, queue, timing, signal), followJournals(context, signal)]);
    },
  };
}
