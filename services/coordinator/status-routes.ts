import { Router } from 'express';
import { version } from '../../shared/package.js';
import type { Status } from '../../shared/protocol/status.js';
import type { WorkerInfo } from '../../shared/processes/worker.js';
import type { Coordinator } from './context.js';

type Capabilities = Pick<Status, 'programs' | 'formats'>;

/** Tells a client who it is and what the service can do. */
export function statusRoutes(
  { authenticate, limits }: Coordinator,
  service: { library: boolean; listWorkers: () => WorkerInfo[]; capabilities: () => Capabilities },
): Router {
  return Router().get('/status', async (request, response) => {
    const { clientId, name, orgId, scopes, groups } = await authenticate(request, { bearerOnly: true });
    const { programs, formats } = service.capabilities();
    response.json({
      version,
      client: { id: clientId, name, orgId, scopes: [...scopes], groups: [...groups] },
      library: service.library,
      workers: service.listWorkers().map(({ name, kind }) => ({ name, kind })),
      programs,
      formats,
      limits: { ...limits },
    } satisfies Status);
  });
}
