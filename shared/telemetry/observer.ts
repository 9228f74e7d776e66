import type { Outcome } from '../protocol/events.js';
import type { StageTimes } from '../protocol/jobs.js';

export interface JobReport {
  requestId: string;
  clientId: string;
  traceParent: string | null;
  acceptedAt: number;
  stages: StageTimes;
  /** The outcomes of the renditions that this run finished. */
  outcomes: Outcome[];
}

/** Called after each run of a job. */
export type JobObserver = (report: JobReport) => void;
