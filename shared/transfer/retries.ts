import { setTimeout as sleep } from 'node:timers/promises';
import { TransferError } from './failures.js';

export interface Timings {
  /** How long 5xx, 429, resets and stalls are ridden out, from the first failure since the last progress. */
  retryMs: number;
  /** The same for a refused connection or an unknown host. */
  unreachableMs: number;
  /** The pauses start here and double, up to `longestPauseMs`. */
  firstPauseMs: number;
  longestPauseMs: number;
  /** The longest silence, before or within an answer. */
  stallMs: number;
  connectMs: number;
}

export const defaultTimings: Readonly<Timings> = {
  retryMs: 60_000,
  unreachableMs: 2_000,
  firstPauseMs: 100,
  longestPauseMs: 5_000,
  stallMs: 20_000,
  connectMs: 10_000,
};

/** The patience of one download, or of one part of an upload. */
export class Retries {
  private failures = 0;
  private failingSince = 0;

  /** `hostIsKnown`: the host is known to exist, so being unreachable means that it restarts. */
  constructor(
    private readonly timings: Timings,
    private hostIsKnown: boolean,
  ) {}

  /** New bytes arrived, so earlier failures no longer count. */
  progressed(): void {
    this.failures = 0;
  }

  /** Resolves when it is time to try again, or throws the error if no further try is worth it. */
  async pauseAfter(error: unknown, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    if (!(error instanceof TransferError) || error.outlook === 'permanent') throw error;
    const { retryMs, unreachableMs, firstPauseMs, longestPauseMs } = this.timings;
    if (this.failures++ === 0) this.failingSince = performance.now();
    this.hostIsKnown ||= error.outlook === 'transient';

    const asked = error.retryAfterMs ?? 0;
    const left = (this.hostIsKnown ? retryMs : unreachableMs) - (performance.now() - this.failingSince);
    if (asked > retryMs) error.message += `, and asked for a wait of ${Math.ceil(asked / 1000)} s`;
    else if (left <= 0) error.message += ` (tried ${this.failures} times)`;
    if (asked > retryMs || left <= 0) throw error;

    // Jitter keeps the jobs that failed together from returning together.
    const backoff = Math.min(longestPauseMs, firstPauseMs * 2 ** (this.failures - 1)) * (0.5 + Math.random() / 2);
    await sleep(Math.max(asked, Math.min(backoff, left)), undefined, { signal }).catch(() => signal.throwIfAborted());
  }
}
