import { LRUCache } from 'lru-cache';
import { tooManyRequests } from './errors.js';

/** Counts one request against a key, and throws a 429 when the key has none left. */
export type RateLimit = (key: string) => void;

/** A token bucket for each key, which holds one second's worth. */
export function createRateLimit(perSecond: number, now: () => number = () => performance.now()): RateLimit {
  const buckets = new LRUCache<string, { left: number; at: number }>({ max: 10_000 });
  return (key) => {
    const at = now();
    const bucket = buckets.get(key) ?? { left: perSecond, at };
    const left = Math.min(perSecond, bucket.left + ((at - bucket.at) / 1000) * perSecond);
    if (left < 1) throw tooManyRequests(`More than ${perSecond} requests a second`);
    buckets.set(key, { left: left - 1, at });
  };
}
