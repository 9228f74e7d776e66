import type { JobState, JobSummary } from '../../../../shared/client/index.js';
import { Badge, type Tone } from '../ui/index.js';

export const stateNames: Record<JobState, string> = {
  queued: 'Queued',
  running: 'Running',
  succeeded: 'Succeeded',
  failed: 'Failed',
  cancelled: 'Cancelled',
};

const tones: Record<JobState, Tone> = {
  queued: 'neutral',
  running: 'info',
  succeeded: 'good',
  failed: 'bad',
  cancelled: 'warn',
};

export const StateBadge = ({ state }: { state: JobState }) => <Badge tone={tones[state]}>{stateNames[state]}</Badge>;

/** From acceptance to the last event. Undefined until the job has ended. */
export const durationOf = ({ acceptedAt, finishedAt }: JobSummary): number | undefined =>
  finishedAt ? Date.parse(finishedAt) - Date.parse(acceptedAt) : undefined;
