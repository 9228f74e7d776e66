import type { Request, Response } from 'express';
import type { Caller } from '../../shared/http/caller.js';
import { HttpError, tooManyRequests } from '../../shared/http/errors.js';
import { requestIdOf, sendOk, setRequestId } from '../../shared/http/exchange.js';
import { createIdMaker } from '../../shared/ids.js';
import type { ProcessRequest } from '../../shared/protocol/request.js';
import { laneOf } from '../../shared/protocol/lanes.js';
import type { Coordinator } from './context.js';

const maxIdempotencyKeyLength = 256;
const traceParentPattern = /^00-[0-9a-f]{32}-[0-9a-f]{16}-[0-9a-f]{2}$/;

/** Stores a job, sends the response, and then queues the job. `body` is the job's request as JSON text. */
export type Accept = (
  request: Request,
  response: Response,
  caller: Caller,
  job: { request: ProcessRequest; body: string },
) => Promise<void>;

export function createAccept({ store, dispatch, isSlowToRender, limits, logger }: Coordinator): Accept {
  const newId = createIdMaker();

  return async (request, response, { clientId }, job) => {
    const idempotencyKey = request.get('idempotency-key') || undefined;
    if (idempotencyKey && idempotencyKey.length > maxIdempotencyKeyLength) {
      throw new HttpError(400, `Idempotency-Key is longer than the limit of ${maxIdempotencyKeyLength} characters`);
    }
    const submission = {
      ...job,
      id: newId(),
      clientId,
      requestId: requestIdOf(response),
      lane: laneOf(job.request, isSlowToRender),
      idempotencyKey,
      traceParent: traceParentPattern.exec(request.get('traceparent') ?? '')?.[0],
      maxUnfinishedJobs: limits.queuedJobsPerClient,
    };

    const result = await store.submit(submission);
    switch (result.status) {
      case 'unregistered':
        throw new HttpError(403, 'This client is not registered. Call /register before /process.');
      case 'backlog-full':
        throw tooManyRequests(`More than ${limits.queuedJobsPerClient} unfinished jobs`, 2);
      case 'key-reused':
        throw new HttpError(422, `This Idempotency-Key belongs to a different request, ${result.requestId}`);
      case 'repeated':
        setRequestId(response, result.requestId);
        sendOk(response);
        break;
      case 'accepted':
        // The response goes first, because Adobe's client drops an event that arrives before it.
        sendOk(response);
        dispatch.offer(clientId, submission.lane);
        logger.info(
          { requestId: submission.requestId, clientId, renditions: job.request.renditions.length },
          'job accepted',
        );
    }
  };
}
