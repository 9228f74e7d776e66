import type { Model, Step } from './schema.js';

const recordVerdict = (verdict: string): Step => ({
  id: `record-${verdict}`,
  title: `Mark as ${verdict}`,
  process: 'set-property',
  args: {
    properties: {
      'dam:status': verdict,
      'dam:reviewedBy': '${decision.by}',
      'dam:reviewedAt': '${now}',
      'dam:reviewComment': '${decision.comment}',
    },
  },
});

const requestReview: Model = {
  title: 'Request review',
  description: 'Asks anyone in the organisation to approve or reject the payload, and records the verdict on it.',
  steps: [
    {
      id: 'review',
      title: 'Review',
      participant: 'everyone',
      routes: [
        { id: 'approve', label: 'Approve', steps: [recordVerdict('approved')] },
        { id: 'reject', label: 'Reject', steps: [recordVerdict('rejected')] },
      ],
    },
  ],
};

/** The versions of each built-in model. Instances refer to them, so never edit a version: add a new one. */
export const builtInModels: ReadonlyMap<string, readonly Model[]> = new Map([['request-review', [requestReview]]]);
