import { setImmediate as nextTurn } from 'node:timers/promises';
import { every } from '../../../shared/every.js';
import type { Queue } from '../../../shared/queue/queue.js';
import type { Context } from '../context.js';
import { type Claim, createLeases } from '../store/tokens.js';
import { runToken } from './run-token.js';

const stepsAtOnce = 16;
const sweepMs = 250;
/** Most steps cost less than a trip through the queue, so a turn begins steps for this long. */
const turnMs = 1000;

export interface Timing {
  /** How long a process that has fallen silent keeps its steps. */
  leaseMs: number;
  /** How long steps under way may go on once the service is told to stop. */
  drainMs: number;
}

/**
 * Runs due steps until the signal aborts. A turn names an organisation, which then goes to the back of the queue,
 * so organisations alternate however long their backlogs are.
 */
export async function runSteps(context: Context, queue: Queue, timing: Timing, signal: AbortSignal): Promise<void> {
  const leases = createLeases(context.database, timing.leaseMs);
  const underWay = new Set<AbortController>();
  const report = (error: unknown): void =>
    context.logger.warn({ err: error }, 'a workflow step was interrupted, and will be run again');

  async function runClaimed(orgId: string, claim: Claim): Promise<void> {
    const stop = new AbortController();
    const renew = async (): Promise<void> => {
      if (!(await leases.renew(claim))) stop.abort();
    };
    const heartbeat = setInterval(() => void renew().catch(report), timing.leaseMs / 3);
    underWay.add(stop);
    try {
      await runToken(context, orgId, claim, stop.signal);
    } finally {
      clearInterval(heartbeat);
      underWay.delete(stop);
    }
    // After an error the lease is left to run out, which is the pause before the next try.
    await leases.release(claim);
  }

  async function takeTurn(orgId: string): Promise<void> {
    const ends = Date.now() + turnMs;
    for (let steps = 0; Date.now() < ends; steps++) {
      // SQLite answers without a trip through the event loop, so a backlog of steps would shut out every request.
      await nextTurn();
      const claim = signal.aborted ? undefined : await leases.claim(orgId);
      if (!claim) return;
      // There may be more for another turn to run beside this one.
      if (steps === 0) context.wake(orgId);
      await runClaimed(orgId, claim);
    }
    context.wake(orgId);
  }

  queue.consume(stepsAtOnce, (orgId) => takeTurn(orgId).catch(report));
  const sweep = async (): Promise<void> => (await leases.organisationsWithWork()).forEach((id) => context.wake(id));
  await every(sweepMs, sweep, report, signal);

  const impatience = setTimeout(() => underWay.forEach((stop) => stop.abort()), timing.drainMs);
  await queue.stopConsuming().catch(report);
  clearTimeout(impatience);
}
