import type { RenditionEvent } from '../../../../shared/client/index.js';
import { measuresOf } from '../renditions/rendition.js';
import { Badge } from '../ui/index.js';

export function OutcomeBadge({ event }: { event: RenditionEvent | null }) {
  if (!event) return <Badge>Waiting</Badge>;
  return event.type === 'rendition_created' ? <Badge tone="good">Created</Badge> : <Badge tone="bad">Failed</Badge>;
}

/** One line on what was made, or on why nothing was. */
export function describeOutcome(event: RenditionEvent): string {
  if (event.type === 'rendition_failed') return `${event.errorReason}: ${event.errorMessage}`;
  return [event.metadata['dc:format'], ...measuresOf(event.metadata)].filter(Boolean).join(' · ');
}
