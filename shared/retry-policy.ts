// Decides whether and when a job's transfers and crashed workers are tried again, from the `retry` field of an error.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Retryable } from './protocol/errors.js';

export interface RetryTimings {
  /** How long a `transient` fault is retried, counted from the first failure since the last progress. */
  retryMs: number;
  /** The same for an `unreachable` host, which is far more often a wrong URL than a restart. */
  unreachableMs: number;
  /** The pauses start here and double, up to `maxPauseMs`. */
  firstPauseMs: number;
  maxPauseMs: number;
}

export const defaultRetryTimings: Readonly<RetryTimings> = {
  retryMs: 60_000,
  unreachableMs: 2_000,
  firstPauseMs: 100,
  maxPauseMs: 5_000,
};

/** How often a worker may crash on one task before its open renditions fail. */
const maxCrashes = 3;
const maxCrashPauseMs = 30_000;

/**
 * A run that is interrupted by a full disk, a lost database or its runner's death starts again when its lease expires.
 * This bounds a job that takes its runner down, while leaving room for runners that die of other causes.
 */
export const maxJobAttempts = 10;

const isRetryable = (error: unknown): error is Retryable => error instanceof Error && 'retry' in error && !!error.retry;

/** The retries of one operation: a download, one part of an upload, or one worker's task. */
export class Retries {
  #failures = 0;
  #failingSince = 0;

  /** When the host is known to exist, being unreachable means that it is restarting, which counts as `transient`. */
  constructor(
    private readonly timings = defaultRetryTimings,
    private hostIsKnown = false,
  ) {}

  /** New bytes arrived, so earlier failures no longer count. */
  progressed(): void {
    this.#failures = 0;
  }

  /** Resolves when it is time to try again, or throws the error if no further try is worth it. */
  async pauseAfter(error: unknown, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    if (!isRetryable(error)) throw error;
    if (this.#failures++ === 0) this.#failingSince = performance.now();
    const pauseMs = error.retry === 'crash' ? this.#afterCrash(error) : this.#afterNetworkFault(error);
    await sleep(pauseMs, undefined, { signal }).catch(() => signal.throwIfAborted());
  }

  #afterCrash(error: Retryable): number {
    if (this.#failures >= maxCrashes) giveUp(error, ` (tried ${this.#failures} times)`);
    return Math.min(error.retryAfterMs ?? 0, maxCrashPauseMs);
  }

  #afterNetworkFault(error: Retryable): number {
    const { retryMs, unreachableMs, firstPauseMs, maxPauseMs } = this.timings;
    this.hostIsKnown ||= error.retry === 'transient';
    const askedMs = error.retryAfterMs ?? 0;
    const leftMs = (this.hostIsKnown ? retryMs : unreachableMs) - (performance.now() - this.#failingSince);
    if (askedMs > retryMs) giveUp(error, `, and asked for a wait of ${Math.ceil(askedMs / 1000)} s`);
    if (leftMs <= 0) giveUp(error, ` (tried ${this.#failures} times)`);

    // Jitter keeps the jobs that failed together from returning together.
    const backoffMs = Math.min(maxPauseMs, firstPauseMs * 2 ** (this.#failures - 1)) * (0.5 + Math.random() / 2);
    return Math.max(askedMs, Math.min(backoffMs, leftMs));
  }
}

function giveUp(error: Error, explanation: string): never {
  error.message += explanation;
  throw error;
}
