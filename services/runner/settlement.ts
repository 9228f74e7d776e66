import { freeBytes } from '../../shared/disk.js';
import { failureOf } from '../../shared/protocol/errors.js';
import type { Outcome } from '../../shared/protocol/events.js';
import type { ClaimedJob } from '../../shared/store/jobs/leases.js';
import type { Services } from './context.js';
import type { ProgressKeeper } from './progress.js';

/** Ends a run with no verdict on its renditions: the job was cancelled or taken over, or will be run again. */
export class Interruption extends Error {
  override name = 'Interruption';
}

export const lostJob = () => new Interruption('The job was cancelled, or taken over by another runner');

/** A failed write removes its file, so by now a disk that was full may show this much room. */
const roomAfterCleanUp = 1024 ** 3;

/** The words alone prove nothing: a message may quote a URL, or another machine's fault. */
const metFullDisk = (outcome: Outcome, directory: string): boolean =>
  outcome.type === 'rendition_failed' &&
  /ENOSPC: |No space left on device/.test(outcome.errorMessage) &&
  freeBytes(directory) < roomAfterCleanUp;

/** The only way that a run writes events. Once it is interrupted, it writes none. */
export function createSettlement(
  job: ClaimedJob,
  { store, workDirectory }: Services,
  progress: ProgressKeeper,
  run: AbortController,
  lastAttempt: boolean,
) {
  const open = new Set(job.pending);
  const outcomes: Outcome[] = [];
  let interruption: Interruption | undefined;
  let savedLog = '';

  function interrupt(cause: unknown): void {
    interruption ??= cause instanceof Interruption ? cause : new Interruption(failureOf(cause).errorMessage, { cause });
    run.abort(interruption);
  }

  return {
    outcomes,
    interrupt,
    interruption: () => interruption,

    /** Never rejects. A rendition's first outcome stands. */
    async settle(index: number, outcome: Outcome): Promise<void> {
      // A full disk here is no fault of the job's, so it waits for room while it has attempts left.
      if (metFullDisk(outcome, workDirectory) && !lastAttempt) interrupt(new Interruption("The runner's disk is full"));
      if (interruption || !open.delete(index)) return;
      try {
        const snapshot = progress.snapshot();
        if (!(await store.record(job, index, outcome, snapshot))) throw lostJob();
        savedLog = snapshot.log;
        outcomes.push(outcome);
      } catch (error) {
        interrupt(error);
      }
    },

    /** A runner that stalled and came back must not write over what its successor has stored and reported. */
    async confirmOwnership(): Promise<void> {
      await store.leases.isHeld(job).then((held) => held || interrupt(lostJob()), interrupt);
      if (interruption) throw interruption;
    },

    /** Keeps what workers wrote after the last event, or before an interruption. */
    async saveLog(): Promise<void> {
      const { log } = progress.snapshot();
      if (log && (log !== savedLog || interruption)) await store.saveLog(job, log).catch(() => undefined);
    },
  };
}

export type Settlement = ReturnType<typeof createSettlement>;
