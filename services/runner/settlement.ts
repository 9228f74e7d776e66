import { freeBytes } from './disk.js';
import { failureOf } from '../../shared/protocol/errors.js';
import type { Outcome } from '../../shared/protocol/events.js';
import type { ClaimedJob } from '../../shared/store/jobs/leases.js';
import type { Progress } from '../../shared/store/jobs/record.js';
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

const mostPatienceMs = 200;

/** An event of a job that has waited in a backlog can wait a twentieth more, and share a flush and a poll with others. */
const patienceOf = ({ stages }: Progress): number => Math.min(mostPatienceMs, (stages.queue?.durationMs ?? 0) / 20);

interface Circumstances {
  progress: ProgressKeeper;
  controller: AbortController;
  moreToCome: () => boolean;
  /** The job has no attempt left after this one. */
  isLast: boolean;
}

/** The only way that a run writes events. Once it is interrupted, it writes none. */
export function createSettlement(
  job: ClaimedJob,
  { store, workDirectory }: Services,
  { progress, controller, moreToCome, isLast }: Circumstances,
) {
  const open = new Set(job.pending);
  const outcomes: Outcome[] = [];
  const writes: Promise<void>[] = [];
  let interruption: Interruption | undefined;
  let savedLog = '';

  function interrupt(cause: unknown): void {
    interruption ??= cause instanceof Interruption ? cause : new Interruption(failureOf(cause).errorMessage, { cause });
    controller.abort(interruption);
  }

  async function write(index: number, outcome: Outcome): Promise<void> {
    const snapshot = progress.snapshot();
    if (!(await store.record(job, index, outcome, snapshot, moreToCome() ? patienceOf(snapshot) : 0))) throw lostJob();
    savedLog = snapshot.log;
    outcomes.push(outcome);
  }

  return {
    outcomes,
    interrupt,
    interruption: () => interruption,

    /** Sends an event on its way. A rendition's first outcome stands. */
    settle(index: number, outcome: Outcome): void {
      // A full disk here is no fault of the job's, so it waits for room while it has attempts left.
      if (metFullDisk(outcome, workDirectory) && !isLast) interrupt(new Interruption("The runner's disk is full"));
      if (!interruption && open.delete(index)) writes.push(write(index, outcome).catch(interrupt));
    },

    /** Resolves once each event is on disk, or has failed to get there and so interrupted the run. */
    written: () => Promise.all(writes),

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
