import { expect, it } from 'vitest';
import { axisTop, bucketsOf } from './buckets.js';

it('adds up counts and keeps the peak of the backlog', () => {
  const minutes = [3, 9, 1, 2].map((backlog, index) => ({
    at: `m${index}`,
    accepted: 3,
    succeeded: index,
    failed: 1,
    backlog,
  }));
  expect(bucketsOf(minutes, 2)).toEqual({
    minutesEach: 2,
    buckets: [
      { at: 'm0', accepted: 6, succeeded: 1, failed: 2, backlog: 9 },
      { at: 'm2', accepted: 6, succeeded: 5, failed: 2, backlog: 2 },
    ],
  });
});

it('ends an axis on a round number that holds the peak', () => {
  expect([0, 1, 3, 9, 10, 61, 4001].map(axisTop)).toEqual([2, 2, 4, 10, 20, 80, 6000]);
});
