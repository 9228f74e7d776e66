import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { TaskQueue } from './task-queue.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** A task's name is its client's letter and a number. */
function start(size: number, ...names: string[]) {
  const queue = new TaskQueue(size);
  const running = new Map<string, () => void>();
  const { signal } = new AbortController();
  for (const name of names) void queue.run(() => new Promise((end) => running.set(name, end)), signal, name[0]);
  return async (ms: number, ended?: string) => {
    running.get(ended)?.();
    running.delete(ended);
    await vi.advanceTimersByTimeAsync(ms);
    return [...running.keys()];
  };
}

test('a client that long tasks shut out gets one extra place, which nobody else inherits', async () => {
  const runningAfter = start(2, 'a1', 'a2', 'a3', 'b1', 'b2');
  expect(await runningAfter(200)).toEqual(['a1', 'a2']);
  expect(await runningAfter(1000)).toEqual(['a1', 'a2', 'b1']);
  expect(await runningAfter(100, 'b1')).toEqual(['a1', 'a2', 'b2']);
  expect(await runningAfter(1000, 'b2')).toEqual(['a1', 'a2']);
  expect(await runningAfter(0, 'a1')).toEqual(['a2', 'a3']);
});

test('extra places at most double the size', async () => {
  const runningAfter = start(1, 'a1', 'b1', 'c1');
  expect(await runningAfter(1000)).toEqual(['a1', 'b1']);
  expect(await runningAfter(100, 'b1')).toEqual(['a1', 'c1']);
});
