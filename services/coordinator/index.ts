import type { Router } from 'express';
import { createAccept } from './accept.js';
import { computeRoutes } from './compute-routes.js';
import type { Coordinator } from './context.js';
import { jobRoutes } from './job-routes.js';
import { webhookRoutes } from './webhooks/routes.js';

export function coordinatorRoutes(coordinator: Coordinator): Router[] {
  const accept = createAccept(coordinator);
  return [computeRoutes(coordinator, accept), jobRoutes(coordinator, accept), webhookRoutes(coordinator)];
}
