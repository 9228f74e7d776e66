import type { Request } from 'express';
import { LRUCache } from 'lru-cache';
import type { ProcessRequest } from '../../shared/protocol/request.js';

/** Past this, the first poll has gone to another coordinator, and reaching back would repeat events. */
const expectedWithinMs = 15_000;

const tokenOf = (request: Request): string => request.get('authorization') ?? '';

const isFromAdobeClient = ({ userData }: ProcessRequest): boolean => 'assetComputeClient' in Object(userData);

/**
 * Adobe's client submits its first job, and only then polls with `latest=true`. However a stall parts the two, that poll
 * must begin before the job's events. Each instance of the client has a token of its own.
 */
export function createFirstPolls() {
  const tokens = new LRUCache<string, number | 'polled'>({ max: 10_000 });

  return {
    /** Call it before the job is stored. */
    noteJob(request: Request, job: ProcessRequest): void {
      const token = tokenOf(request);
      if (isFromAdobeClient(job) && !tokens.has(token)) tokens.set(token, Date.now());
    },

    /** The time from which this reader is owed the events of every accepted job. */
    notePoll(request: Request): number {
      const [token, now] = [tokenOf(request), Date.now()];
      const firstJobAt = tokens.get(token);
      tokens.set(token, 'polled');
      return typeof firstJobAt === 'number' && now - firstJobAt < expectedWithinMs ? firstJobAt : now;
    },
  };
}
