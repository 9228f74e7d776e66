import { createHash, timingSafeEqual } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Router } from 'express';
import { hasRoom } from '../../runner/work-directory.js';
import { HttpError } from '../../../shared/http/errors.js';
import { sendOk } from '../../../shared/http/exchange.js';
import type { Store } from '../../../shared/store/store.js';
import type { Metrics } from '../../../shared/telemetry/metrics.js';

export interface ProbeOptions {
  store: Store;
  /** The folders that this process writes to. */
  directories: string[];
  isDraining: () => boolean;
  metrics: Metrics;
  metricsToken: string | undefined;
}

const databaseAnswersWithinMs = 3000;
const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** `/healthz`, `/readyz` and `/metrics`, which every role answers. */
export function probeRoutes({ store, directories, isDraining, metrics, metricsToken }: ProbeOptions): Router {
  async function findProblem(): Promise<string | undefined> {
    if (!directories.every(hasRoom)) return 'The disk is full';
    // A write, since a database that is full or read-only still answers reads.
    const written = store.settings.set('probed-at', String(Date.now())).then(
      () => undefined,
      () => 'The database cannot be written',
    );
    return Promise.race([written, sleep(databaseAnswersWithinMs, 'The database does not answer', { ref: false })]);
  }
  // Probes that arrive together share one write, since anybody may send them.
  let probing: Promise<string | undefined> | undefined;

  return Router()
    .get('/healthz', (_request, response) => sendOk(response))
    .get('/readyz', async (_request, response) => {
      const problem = isDraining()
        ? 'The service is shutting down'
        : await (probing ??= findProblem().finally(() => (probing = undefined)));
      if (problem) throw new HttpError(503, problem);
      sendOk(response);
    })
    .get('/metrics', async (request, response) => {
      if (
        metricsToken &&
        !timingSafeEqual(digest(request.get('authorization') ?? ''), digest(`Bearer ${metricsToken}`))
      ) {
        throw new HttpError(401, 'The metrics need the bearer token that --metrics-token sets');
      }
      response.type(metrics.contentType).send(await metrics.text());
    });
}
