import type { JobState, JobSummary, RenditionEvent } from '../../../../shared/client/index.js';
import { describeSize } from '../renditions/rendition.js';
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

export function OutcomeBadge({ event }: { event: RenditionEvent | null }) {
  if (!event) return <Badge>Waiting</Badge>;
  return event.type === 'rendition_created' ? <Badge tone="good">Created</Badge> : <Badge tone="bad">Failed</Badge>;
}

/** One line on what was made, or on why nothing was. */
export function describeOutcome(event: RenditionEvent): string {
  if (event.type === 'rendition_failed') return `${event.errorReason}: ${event.errorMessage}`;
  return [event.metadata['dc:format'], ...describeSize(event.metadata)].filter(Boolean).join(' · ');
}
