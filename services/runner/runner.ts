import { hasRoom } from './disk.js';
import { every } from '../../shared/every.js';
import type { Dispatch } from '../../shared/queue/dispatch.js';
import { type Lane, lanes } from '../../shared/queue/lanes.js';
import type { ClaimedJob } from '../../shared/store/jobs/leases.js';
import { cancelTopic } from '../../shared/store/store.js';
import { type Attempt, createAttempt } from './attempt.js';
import type { Services } from './context.js';
import { createGuestSlots } from './guest-slots.js';
import { Interruption, lostJob } from './settlement.js';
import { createSlowSlots, provesSlow } from './slow-slots.js';

const sweepEveryMs = 1000;

/** An interruption of the runner's own making. The job goes straight back to a lane, and loses no attempt. */
class Handover extends Interruption {
  constructor(
    message: string,
    readonly lane: Lane,
  ) {
    super(message);
  }
}

export interface RunnerOptions {
  dispatch: Dispatch;
  /** Jobs at once, in each lane. */
  slots: Record<Lane, number>;
  /** How long a runner may stay silent before its jobs go to another. */
  leaseMs: number;
}

export interface Runner {
  /** Takes no more jobs, lets those under way finish for up to that long, and gives the rest back. */
  drain(withinMs: number): Promise<void>;
}

export function startRunner(services: Services, { dispatch, slots, leaseMs }: RunnerOptions): Runner {
  const { store, logger } = services;
  const attempts = new Set<Attempt>();
  /** The jobs that hold a slot. The other attempts only wait for their events to be written. */
  const working = new Set<ClaimedJob>();
  /** The clients whose last turn found a job, so that more events are likely to follow. */
  const busyClients = new Set<string>();
  const turns = new Set<Promise<void>>();
  const guestSlots = createGuestSlots(slots, () => [...working]);
  const slowSlots = createSlowSlots(slots.slow);
  const stopped = new AbortController();
  const report = (error: unknown): void => logger.warn({ err: error }, 'the runner met an error, and will try again');
  let draining = false;
  let diskHasRoom = true;

  /** False when the client had no job to run. */
  async function takeTurn(clientId: string, lane: Lane): Promise<boolean> {
    let freeSlowSlot = lane === 'slow' ? await slowSlots.take() : undefined;
    try {
      const job = draining || !diskHasRoom ? undefined : await store.leases.claim(clientId, lane, leaseMs);
      busyClients[job ? 'add' : 'delete'](clientId);
      if (!job) return false;
      dispatch.offer(clientId, lane);
      await runClaimed(job, async () => Boolean((freeSlowSlot = await slowSlots.takeIfFree())));
      return true;
    } finally {
      freeSlowSlot?.();
    }
  }

  function track(work: Promise<unknown>): Promise<void> {
    const turn = work.then(() => undefined, report).finally(() => turns.delete(turn));
    turns.add(turn);
    return turn;
  }

  async function runClaimed(job: ClaimedJob, takeSlowSlot: () => Promise<boolean>): Promise<void> {
    const attempt = createAttempt(job, services, () => busyClients.has(job.clientId));
    attempts.add(attempt);
    working.add(job);
    try {
      await attempt.work(async (source) => {
        if (job.lane === 'slow' || !(await provesSlow(job, source)) || (await takeSlowSlot())) return;
        attempt.interrupt(new Handover('The job proved slow, and waits for a slow slot', 'slow'));
      });
    } finally {
      working.delete(job);
      // The slot is free for the next job while this one's events wait to share a commit.
      void track(conclude(attempt));
    }
  }

  async function conclude(attempt: Attempt): Promise<void> {
    const { job } = attempt;
    const interruption = await attempt.conclude().finally(() => attempts.delete(attempt));
    // After any other interruption the lease runs out, which is also the pause before the next try.
    if (!(interruption instanceof Handover)) return;
    await store.leases.release(job, interruption.lane);
    dispatch.offer(job.clientId, interruption.lane);
  }

  async function keepLeases(): Promise<void> {
    const current = [...attempts];
    if (!current.length) return;
    const jobs = current.map(({ job }) => job);
    await store.leases.renew(jobs, leaseMs);
    for (const attempt of current) if (!(await store.leases.isHeld(attempt.job))) attempt.interrupt(lostJob());
  }

  /** Rebuilds the queue from the jobs table: the jobs of dead runners, and those stored but never queued. */
  async function sweep(): Promise<void> {
    if (!working.size) await services.spareFolders.clear();
    diskHasRoom = hasRoom(services.workDirectory);
    // After a stall its own leases may have run out too, but those jobs are still being worked on.
    const own = [...attempts].map(({ job }) => job);
    const resumed = await store.leases.requeue('expired', own);
    if (resumed) logger.warn({ jobs: resumed }, 'queued the jobs of a silent runner again');
    if (draining || !diskHasRoom) return;
    for (const { clientId, lane } of await store.leases.waiting()) {
      dispatch.offer(clientId, lane);
      void track(guestSlots.host(clientId, lane, () => takeTurn(clientId, lane)));
    }
  }

  for (const lane of lanes) {
    dispatch.consume(lane, slots[lane], (clientId) => {
      guestSlots.noteTurn(lane);
      return track(takeTurn(clientId, lane));
    });
  }
  const unsubscribe = store.notifier.subscribe(cancelTopic, () => void keepLeases().catch(report));
  const chores = [
    every(leaseMs / 5, keepLeases, report, stopped.signal),
    every(sweepEveryMs, sweep, report, stopped.signal),
  ];

  return {
    async drain(withinMs) {
      draining = true;
      const handOver = (): void => {
        for (const attempt of attempts)
          attempt.interrupt(new Handover('The runner is shutting down', attempt.job.lane));
      };
      // Repeated, for a claim that was still on its way at the first call.
      const timer = setInterval(handOver, Math.max(withinMs, 10));
      await dispatch.stopConsuming();
      while (turns.size) await Promise.all(turns);
      clearInterval(timer);
      unsubscribe();
      stopped.abort();
      await Promise.all(chores);
    },
  };
}
