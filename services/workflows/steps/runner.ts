import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { every } from '../../../shared/every.js';
import type { Queue } from '../../../shared/queue/queue.js';
import type { Context } from '../context.js';
import { type Claim, createLeases } from '../store/tokens.js';
import { runDueToken } from './run-step.js';

/** Steps may run for long, so one organisation gets only some of the places. */
const concurrency = 64;
const concurrencyPerOrg = 16;
const sweepMs = 250;
/** Most steps take less time than a trip through the queue, so one queue entry keeps starting steps for this long. */
const timeSliceMs = 1000;

export interface Timing {
  /** How long the steps of a process that has stopped renewing its leases stay reserved for it. */
  leaseMs: number;
  /** How long running steps may continue once the service is told to stop. */
  drainMs: number;
}

/**
 * Runs due steps until the signal aborts. A queue entry names an organisation, which gets one time slice and then goes
 * to the back of the queue. So organisations alternate, however long their backlogs are.
 */
export async function runSteps(context: Context, queue: Queue, timing: Timing, signal: AbortSignal): Promise<void> {
  const leases = createLeases(context.database, timing.leaseMs);
  const running = new Set<AbortController>();
  const placesTaken = new Map<string, number>();
  const report = (error: unknown): void =>
    context.logger.warn({ err: error }, 'a workflow step was interrupted, and will be run again');

  async function runClaimed(orgId: string, claim: Claim): Promise<void> {
    const stop = new AbortController();
    const renew = async (): Promise<void> => {
      if (!(await leases.renew(claim))) stop.abort();
    };
    const heartbeat = setInterval(() => void renew().catch(report), timing.leaseMs / 3);
    running.add(stop);
    try {
      await runDueToken(context, orgId, claim, stop.signal);
    } finally {
      clearInterval(heartbeat);
      running.delete(stop);
    }
    // After an error this line is not reached, so the step is retried only when its lease expires.
    await leases.release(claim);
  }

  async function runTimeSlice(orgId: string): Promise<void> {
    const ends = Date.now() + timeSliceMs;
    for (let steps = 0; Date.now() < ends; steps++) {
      // SQLite's queries are synchronous, so a backlog of steps would otherwise block every request.
      await yieldToEventLoop();
      const claim = signal.aborted ? undefined : await leases.claim(orgId);
      if (!claim) return;
      // Queue the organisation again, so that its other due steps can run in parallel.
      if (steps === 0) context.wake(orgId);
      await runClaimed(orgId, claim);
    }
    context.wake(orgId);
  }

  /** An entry that finds the organisation's places taken is dropped. The sweep queues it again. */
  async function consume(orgId: string): Promise<void> {
    const taken = placesTaken.get(orgId) ?? 0;
    if (taken >= concurrencyPerOrg) return;
    placesTaken.set(orgId, taken + 1);
    await runTimeSlice(orgId).catch(report);
    const left = (placesTaken.get(orgId) ?? 1) - 1;
    if (left) placesTaken.set(orgId, left);
    else placesTaken.delete(orgId);
  }

  queue.consume(concurrency, consume);
  const sweep = async (): Promise<void> => (await leases.organisationsWithWork()).forEach((id) => context.wake(id));
  await every(sweepMs, sweep, report, signal);

  const drainTimer = setTimeout(() => running.forEach((stop) => stop.abort()), timing.drainMs);
  await queue.stopConsuming().catch(report);
  clearTimeout(drainTimer);
}
