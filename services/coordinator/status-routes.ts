import { Router } from 'express';
import type { Caller } from '../../shared/http/caller.js';
import { version } from '../../shared/package.js';
import type { Status } from '../../shared/protocol/status.js';
import type { WorkerInfo } from '../../shared/processes/worker.js';
import type { Coordinator } from './context.js';

type Capabilities = Pick<Status, 'programs' | 'formats'>;

/** Tells a client who it is and what the service can do. */
export function statusRoutes(
  { authenticate, limits }: Coordinator,
  service: { library: boolean; listWorkers: (caller: Caller) => WorkerInfo[]; capabilities: () => Capabilities },
): Router {
  return Router().get('/status', async (request, response) => {
    const caller = await authenticate(request, { bearerOnly: true });
    const { clientId, name, orgId, scopes, groups } = caller;
    const { programs, formats } = service.capabilities();
    response.json({
      version,
      client: { id: clientId, name, orgId, scopes: [...scopes], groups: [...groups] },
      library: service.library,
      workers: service.listWorkers(caller).map(({ name, kind }) => ({ name, kind })),
      programs,
      formats,
      limits: { ...limits },
    } satisfies Status);
  });
}
