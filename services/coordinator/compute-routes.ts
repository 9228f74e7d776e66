import { type Request, Router } from 'express';
import { LRUCache } from 'lru-cache';
import { jsonReader } from '../../shared/http/body.js';
import type { Caller } from '../../shared/http/caller.js';
import { HttpError } from '../../shared/http/errors.js';
import { sendOk } from '../../shared/http/exchange.js';
import { serveJournal } from '../../shared/journal/serve.js';
import { throttleLargePayload } from '../../shared/large-payloads.js';
import type { ProcessRequest } from '../../shared/protocol/request.js';
import { Scope } from '../../shared/protocol/scopes.js';
import type { Accept } from './accept.js';
import { checkRequest } from './check-request.js';
import type { Coordinator } from './context.js';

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
    await throttleLargePayload(caller.clientId, text.length);
    const job = await checkRequest(value, limits);
    firstPolls.recordJob(request, job);
    await accept(request, response, caller, { request: job, body: text });
  });

  router.get('/events/organizations/:orgId/integrations/:clientId/journal', (request, response) =>
    serveJournal(request, response, async () => {
      const caller = await authenticate(request, compute);
      if (request.params.clientId !== caller.clientId || request.params.orgId !== caller.orgId) {
        throw new HttpError(403, "This is not the journal of the token's client");
      }
      const source = store.journal(caller.clientId, firstPolls.recordPoll(request));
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

/** After this long, the first poll has probably gone to another coordinator, and going back would repeat events. */
const firstPollTimeoutMs = 15_000;

const tokenOf = (request: Request): string => request.get('authorization') ?? '';

const isFromAdobeClient = ({ userData }: ProcessRequest): boolean => 'assetComputeClient' in Object(userData);

/**
 * Adobe's client submits its first job, and only then polls with `latest=true`. That poll must include the job's
 * events, however late it comes. Each instance of the client has its own token, so the token identifies the reader.
 */
function createFirstPolls() {
  const tokens = new LRUCache<string, number | 'polled'>({ max: 10_000 });

  return {
    /** Call it before the job is stored. */
    recordJob(request: Request, job: ProcessRequest): void {
      const token = tokenOf(request);
      if (isFromAdobeClient(job) && !tokens.has(token)) tokens.set(token, Date.now());
    },

    /** Returns the time from which `latest=true` must include the events of accepted jobs. */
    recordPoll(request: Request): number {
      const [token, now] = [tokenOf(request), Date.now()];
      const firstJobAt = tokens.get(token);
      tokens.set(token, 'polled');
      return typeof firstJobAt === 'number' && now - firstJobAt < firstPollTimeoutMs ? firstJobAt : now;
    },
  };
}
