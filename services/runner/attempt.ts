// One attempt at a claimed job: its time limit, its lease, and the only way in which it writes events.
import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import { failureOf, GenericError } from '../../shared/protocol/errors.js';
import type { Outcome } from '../../shared/protocol/events.js';
import type { Limits } from '../../shared/protocol/limits.js';
import type { FailedResult } from '../../shared/protocol/task.js';
import type { Lane } from '../../shared/protocol/lanes.js';
import { maxJobAttempts } from '../../shared/retry-policy.js';
import type { ClaimedJob } from '../../shared/store/jobs/leases.js';
import type { Store } from '../../shared/store/store.js';
import type { JobObserver } from '../../shared/telemetry/observer.js';
import { createProgress } from './progress.js';
import type { SlowLane } from './scheduler.js';
import { freeBytes } from './work-directory.js';

/** A failed write removes its file, so a disk that was full may show this much room by the time that we look. */
const roomAfterCleanUp = 1024 ** 3;
const maxCommitDelayMs = 200;

export interface AttemptServices {
  store: Store;
  limits: Limits;
  /** This process's own folder for sources and renditions. */
  workDirectory: string;
  observer: JobObserver;
  logger: Logger;
}

interface Scheduling {
  slowLane: SlowLane;
  isClientBusy: () => boolean;
}

export type Attempt = ReturnType<typeof createAttempt>;

export function createAttempt(job: ClaimedJob, services: AttemptServices, scheduling: Scheduling) {
  const { store, limits, observer, logger } = services;
  const progress = createProgress(job.acceptedAt);
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  const writes: Promise<void>[] = [];
  const recorded: Outcome[] = [];
  let savedLog = '';
  /** Why the attempt writes no more events. The job starts again when its lease expires, unless it has a `nextLane`. */
  let interruption: string | undefined;
  /** The lane to which the job goes back at once, at no cost of an attempt, if it ends with renditions open. */
  let nextLane: Lane | undefined;

  const timeLimitMs = limits.jobSeconds * 1000;
  const timeUp = () =>
    controller.abort(new GenericError(`The job took longer than the limit of ${limits.jobSeconds} seconds`));
  const timer = setTimeout(timeUp, timeLimitMs);

  function interrupt(cause: unknown): void {
    interruption ??= failureOf(cause).errorMessage;
    controller.abort(new Error(interruption));
  }

  const onLeaseLost = () => interrupt('The job was cancelled, or taken over by another runner');

  async function checkLease(): Promise<void> {
    if (!(await store.leases.isHeld(job))) onLeaseLost();
  }

  async function write(index: number, outcome: Outcome): Promise<void> {
    const snapshot = progress.snapshot();
    // Under a backlog, the commit is delayed by 5% of the job's time in the queue, so that several events share it.
    const queuedMs = scheduling.isClientBusy() ? (snapshot.stages.queue?.durationMs ?? 0) : 0;
    if (await store.record(job, index, outcome, snapshot, Math.min(maxCommitDelayMs, queuedMs / 20))) {
      savedLog = snapshot.log;
      recorded.push(outcome);
    } else onLeaseLost();
  }

  function record(index: number, outcome: Outcome): void {
    if (!interruption) writes.push(write(index, outcome).catch(interrupt));
  }

  function report(): void {
    const { requestId, clientId, traceParent, acceptedAt, attempts } = job;
    const { stages } = progress.snapshot();
    observer({ requestId, clientId, traceParent, acceptedAt, stages, outcomes: recorded });
    if (recorded.length < job.pending.length) {
      const cause = interruption ?? 'The job proved slow, and waits for a slow slot';
      logger.warn({ requestId, clientId, attempts, cause }, 'job interrupted');
    } else {
      const failures = recorded.flatMap((it) =>
        it.type === 'rendition_failed' ? `${it.errorReason}: ${it.errorMessage}` : [],
      );
      logger.info({ requestId, clientId, attempts, stages, failures: [...new Set(failures)].slice(0, 5) }, 'job ended');
    }
  }

  return {
    job,
    progress,
    /** Aborts at the deadline, and when the attempt is interrupted. */
    signal: controller.signal,
    deadline: Date.now() + timeLimitMs,
    checkLease,
    /** Starts to write a rendition's event. `finish` waits for it. */
    record,

    recordFailure({ index, ok, diskFull, ...failure }: FailedResult): void {
      // A full disk is no fault of the job's, so the job waits for room while it has attempts left.
      const waitsForRoom = diskFull && job.attempts < maxJobAttempts;
      if (waitsForRoom && freeBytes(services.workDirectory) < roomAfterCleanUp) interrupt("The runner's disk is full");
      record(index, { type: 'rendition_failed', ...failure });
    },

    /** A runner that stalled and came back must not overwrite a target that its successor has written and reported. */
    async assertLease(): Promise<void> {
      await checkLease().catch(interrupt);
      if (interruption) throw new Error(interruption);
    },

    countAttempt: () => store.leases.countAttempt(job).catch(interrupt),

    /** False when no slow slot is free. The job then goes to the slow lane with the renditions that it leaves open. */
    async takeSlowSlot(): Promise<boolean> {
      const taken = await scheduling.slowLane.takeSlot();
      if (!taken) nextLane = 'slow';
      return taken;
    },

    inSlowRenderSlot: (work: () => Promise<void>) => scheduling.slowLane.render(work, controller.signal),

    giveBack(): void {
      if (!interruption) nextLane ??= job.lane;
      interrupt('The runner is shutting down');
    },

    /** Waits for the events to reach the disk. Gives the lane that the job must go back to, if any. */
    async finish(): Promise<Lane | undefined> {
      clearTimeout(timer);
      await Promise.all(writes);
      const { log } = progress.snapshot();
      // Workers may have printed more after the last event.
      if (log && (log !== savedLog || interruption)) await store.saveLog(job, log).catch(() => undefined);
      report();
      return recorded.length < job.pending.length ? nextLane : undefined;
    },
  };
}
