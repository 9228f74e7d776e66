import { Router } from 'express';
import { jsonReader } from '../../../shared/http/body.js';
import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import { sendOk } from '../../../shared/http/exchange.js';
import { Scope } from '../../../shared/protocol/scopes.js';
import { type Webhook, webhookRequestSchema } from '../../../shared/protocol/webhook.js';
import type { WebhookRow } from '../../../shared/store/tables.js';
import type { Coordinator } from '../context.js';

const toWebhook = (row: WebhookRow): Webhook => ({
  url: row.url,
  state: row.next_attempt_at === null ? 'stopped' : row.failures ? 'retrying' : 'active',
  position: String(row.delivered_position),
  failures: row.failures,
  lastError: row.last_error,
});

export function webhookRoutes({ store, authenticate, limits }: Coordinator): Router {
  const readJson = jsonReader(limits);
  const compute = { scope: Scope.compute };
  const notFound = () => new HttpError(404, 'This client has no webhook');
  const router = Router();

  router.put('/webhook', async (request, response) => {
    const { clientId } = await authenticate(request, compute);
    const { url } = parseOrRefuse(webhookRequestSchema, (await readJson(request, response)).value);
    const bounds = await store.journal(clientId).bounds();
    if (!bounds) throw new HttpError(403, 'This client is not registered. Call /register before /webhook.');
    const row = await store.webhooks.put(clientId, url, bounds.last);
    response.json({ ...toWebhook(row), secret: row.secret });
  });

  router.get('/webhook', async (request, response) => {
    const row = await store.webhooks.get((await authenticate(request, compute)).clientId);
    if (!row) throw notFound();
    response.json(toWebhook(row));
  });

  router.delete('/webhook', async (request, response) => {
    if (!(await store.webhooks.remove((await authenticate(request, compute)).clientId))) throw notFound();
    sendOk(response);
  });

  return router;
}
