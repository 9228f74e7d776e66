import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import PQueue from 'p-queue';
import type { Steps } from './steps.js';

/** How long a piece of sliced work runs before it pauses. */
export const sliceMs = 20;

/** The first transaction of a change may run this long, so that an ordinary change commits as a whole. */
export const firstSliceMs = 100;

const maxPauseMs = 100;

/**
 * All sliced work of the process pauses in this one queue, because it shares one event loop. With separate timers,
 * a hundred requests would run a hundred slices back to back.
 */
const pauses = new PQueue({ concurrency: 1 });

/**
 * Leaves the event loop free for a third of the time that some work has held it. A single turn of the loop is not
 * enough: a job needs dozens of turns, and would wait for a whole slice before each.
 */
export function pauseAfter(workedMs: number): Promise<void> {
  return pauses.add(async () => {
    // The previous waiter runs its next slice first, so that its work does not use up this pause.
    await setImmediate();
    await sleep(Math.min(workedMs / 3, maxPauseMs));
  });
}

/** Times a loop whose length a client chooses. Awaiting a SQLite query does not free the event loop. */
export class TimeSlice {
  #startedAt = performance.now();

  constructor(private readonly lengthMs = sliceMs) {}

  isOver(): boolean {
    return performance.now() - this.#startedAt >= this.lengthMs;
  }

  /** Pauses if the slice is over, and begins the next. Never call it inside a transaction. */
  async pauseIfOver(): Promise<void> {
    if (!this.isOver()) return;
    await pauseAfter(performance.now() - this.#startedAt);
    this.#startedAt = performance.now();
  }

  /** Runs a computation to its end, pausing between its steps. */
  async run<Result>(steps: Steps<Result>, signal?: AbortSignal): Promise<Result> {
    for (;;) {
      if (this.isOver()) await this.pauseIfOver();
      signal?.throwIfAborted();
      const step = steps.next();
      if (step.done) return step.value;
    }
  }
}
