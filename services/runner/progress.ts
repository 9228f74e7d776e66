import { redactUrls } from '../../shared/protocol/errors.js';
import type { Stage, StageTimes } from '../../shared/protocol/jobs.js';
import type { Progress } from '../../shared/store/jobs/record.js';

const maxLogLength = 64 * 1024;

const preciseNow = (): number => performance.timeOrigin + performance.now();
const tenths = (ms: number): number => Math.max(0, Math.round(ms * 10) / 10);

/** Keeps the time that a run spends in each stage, and the end of its workers' output. */
export function createProgress(acceptedAt: number) {
  // The monotonic clock drifts from the wall clock over months, so each run measures the gap anew.
  const drift = Date.now() - preciseNow();
  const sinceAccepted = (): number => preciseNow() + drift - acceptedAt;
  const spans = new Map<Stage, { start: number; end: number }>([['queue', { start: 0, end: sinceAccepted() }]]);
  let log = '';
  /** Each of a job's events takes a snapshot, mostly of the same log. */
  let cleanLog: string | undefined;

  /** Widens a stage to the present: it lasts from its first mark to its last. */
  function mark(stage: Stage): void {
    const end = sinceAccepted();
    spans.set(stage, { start: spans.get(stage)?.start ?? end, end });
  }

  return {
    mark,

    /** Marks a stage only if it has begun. */
    extend: (stage: Stage): void => (spans.has(stage) ? mark(stage) : undefined),

    timed: async <Result>(stage: Stage, work: () => Promise<Result>): Promise<Result> => {
      mark(stage);
      try {
        return await work();
      } finally {
        mark(stage);
      }
    },

    log: (text: string): void => {
      // Cutting copies the log, so it is not done for every line.
      log += text;
      if (log.length > 2 * maxLogLength) log = log.slice(-maxLogLength);
      cleanLog = undefined;
    },

    snapshot(): Progress {
      const stages: StageTimes = {};
      for (const [stage, { start, end }] of spans)
        stages[stage] = { startMs: tenths(start), durationMs: tenths(end - start) };
      return { stages, log: (cleanLog ??= redactUrls(log.slice(-maxLogLength)).replaceAll('\0', '')) };
    },
  };
}
