import type { JobStats } from '../../../../shared/client/index.js';

export type Bucket = JobStats['minutes'][number];

export const total = (buckets: Bucket[], field: 'accepted' | 'succeeded' | 'failed'): number =>
  buckets.reduce((sum, bucket) => sum + bucket[field], 0);

/** Joins minutes so that a plot has at most that many bars. Counts add up, and a backlog keeps its peak. */
export function bucketsOf(minutes: Bucket[], max: number): { buckets: Bucket[]; minutesEach: number } {
  const minutesEach = Math.max(1, Math.ceil(minutes.length / max));
  const buckets = minutes.flatMap(({ at }, index) => {
    if (index % minutesEach) return [];
    const group = minutes.slice(index, index + minutesEach);
    const backlog = Math.max(...group.map((minute) => minute.backlog));
    return [
      {
        at,
        accepted: total(group, 'accepted'),
        succeeded: total(group, 'succeeded'),
        failed: total(group, 'failed'),
        backlog,
      },
    ];
  });
  return { buckets, minutesEach };
}

/** The maximum of an axis: a round number whose half is an integer. */
export function axisTop(peak: number): number {
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(1, peak)));
  return ([2, 4, 6, 8].find((step) => step * magnitude >= peak) ?? 10) * magnitude;
}
