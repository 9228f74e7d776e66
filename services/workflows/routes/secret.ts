import { type RequestHandler, Router } from 'express';
import { Scope } from '../../../shared/protocol/scopes.js';
import { workflowPaths } from '../../../shared/protocol/workflows.js';
import type { Context } from '../context.js';
import { rotateWebhookSecret, webhookSecret } from '../steps/announce.js';

/** Whoever has the secret can sign, so even reading it needs the scope for writing. */
export function secretRoutes({ authenticate, settings }: Context): Router {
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
