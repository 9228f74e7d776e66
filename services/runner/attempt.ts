import { setMaxListeners } from 'node:events';
import { GenericError } from '../../shared/protocol/errors.js';
import type { ClaimedJob } from '../../shared/store/jobs/leases.js';
import type { TaskSource } from '../../shared/protocol/task.js';
import type { Services } from './context.js';
import { failed } from './deliver.js';
import { createProgress } from './progress.js';
import { runJob } from './run-job.js';
import { createSettlement, type Interruption } from './settlement.js';

/** Bounds a job that takes its whole runner down, while leaving room for runners that die of other causes. */
const mostAttempts = 10;

export interface Attempt {
  job: ClaimedJob;
  interrupt(cause: Interruption): void;
  /** Makes and delivers the renditions. Their events may still be on their way to the disk. */
  work(admit: (source: TaskSource) => Promise<void>): Promise<void>;
  /** Waits for the events. Resolves with the interruption, if one left renditions without theirs. */
  conclude(): Promise<Interruption | undefined>;
}

/** One try at a claimed job, under the time limit. `moreToCome` says whether the client has other jobs under way. */
export function createAttempt(job: ClaimedJob, services: Services, moreToCome: () => boolean): Attempt {
  const { limits, observer, logger } = services;
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  const progress = createProgress(job.acceptedAt);
  const settlement = createSettlement(job, services, {
    progress,
    controller,
    moreToCome,
    isLast: job.attempts >= mostAttempts,
  });

  async function work(admit: (source: TaskSource) => Promise<void>): Promise<void> {
    if (job.attempts > mostAttempts) {
      const outcome = failed(
        new GenericError(
          `The job was started ${mostAttempts} times, and each time its runner stopped or lost the database`,
        ),
      );
      for (const index of job.pending) settlement.settle(index, outcome);
      return;
    }
    const timeMs = limits.jobSeconds * 1000;
    const timeUp = () =>
      controller.abort(new GenericError(`The job took longer than the limit of ${limits.jobSeconds} seconds`));
    const timer = setTimeout(timeUp, timeMs);
    try {
      await runJob(
        { job, progress, settlement, admit, deadline: Date.now() + timeMs, signal: controller.signal },
        services,
      );
    } finally {
      clearTimeout(timer);
    }
  }

  return {
    job,
    interrupt: settlement.interrupt,
    work,
    async conclude() {
      await settlement.written();
      await settlement.saveLog();
      const { requestId, clientId, traceParent, acceptedAt, attempts } = job;
      const { outcomes } = settlement;
      const { stages } = progress.snapshot();
      observer({ requestId, clientId, traceParent, acceptedAt, stages, outcomes });

      const interruption = outcomes.length < job.pending.length ? settlement.interruption() : undefined;
      const failures = new Set(
        outcomes.flatMap((it) => (it.type === 'rendition_failed' ? [`${it.errorReason}: ${it.errorMessage}`] : [])),
      );
      if (interruption) logger.warn({ requestId, clientId, attempts, cause: interruption.message }, 'job interrupted');
      else logger.info({ requestId, clientId, attempts, stages, failures: [...failures].slice(0, 5) }, 'job ended');
      return interruption;
    },
  };
}
