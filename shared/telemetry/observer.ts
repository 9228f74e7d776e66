import type { Outcome } from '../protocol/events.js';
import type { StageTimes } from '../protocol/jobs.js';

export interface JobReport {
  requestId: string;
  clientId: string;
  traceParent: string | null;
  acceptedAt: number;
  stages: StageTimes;
  /** Of the renditions that this run settled. */
  outcomes: Outcome[];
}

/** Hears of each run of a job, once it is over. */
export type JobObserver = (report: JobReport) => void;
