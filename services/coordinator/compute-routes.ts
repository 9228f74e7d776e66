import { Router } from 'express';
import { jsonReader } from '../../shared/http/body.js';
import type { Caller } from '../../shared/http/caller.js';
import { HttpError } from '../../shared/http/errors.js';
import { sendOk } from '../../shared/http/exchange.js';
import { serveJournal } from '../../shared/journal/serve.js';
import { Scope } from '../../shared/protocol/scopes.js';
import type { Accept } from './accept.js';
import { checkRequest } from './check-request.js';
import type { Coordinator } from './context.js';
import { createFirstPolls } from './first-polls.js';

/** The routes of Adobe's protocol. */
export function computeRoutes({ store, authenticate, limits, publicUrl }: Coordinator, accept: Accept): Router {
  const readJson = jsonReader(limits);
  const compute = { scope: Scope.compute };
  const journalUrl = ({ orgId, clientId }: Caller): string =>
    `${publicUrl}/events/organizations/${orgId}/integrations/${clientId}/journal`;
  const firstPolls = createFirstPolls();
  const router = Router();

  router.post('/process', async (request, response) => {
    const caller = await authenticate(request, compute);
    const { value, text } = await readJson(request, response);
    const job = checkRequest(value, limits);
    firstPolls.noteJob(request, job);
    await accept(request, response, caller, { request: job, body: text });
  });

  router.get('/events/organizations/:orgId/integrations/:clientId/journal', (request, response) =>
    serveJournal(request, response, async () => {
      const caller = await authenticate(request, compute);
      if (request.params.clientId !== caller.clientId || request.params.orgId !== caller.orgId) {
        throw new HttpError(403, "This is not the journal of the token's client");
      }
      const source = store.journal(caller.clientId, firstPolls.notePoll(request));
      return { source, path: new URL(journalUrl(caller)).pathname };
    }),
  );

  router.post('/register', async (request, response) => {
    const caller = await authenticate(request, compute);
    await store.register(caller.clientId);
    sendOk(response, { journal: journalUrl(caller) });
  });

  router.post('/unregister', async (request, response) => {
    const { clientId } = await authenticate(request, compute);
    // The specification's 404 has the same body as its 200.
    sendOk(response.status((await store.unregister(clientId)) ? 200 : 404));
  });

  return router;
}
