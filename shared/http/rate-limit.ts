import { LRUCache } from 'lru-cache';
import { tooManyRequests } from './errors.js';

/** Counts one request against a key, and throws a 429 when the key has none left. */
export type RateLimit = (key: string) => void;

/** A token bucket for each key, with a burst of one second's requests. */
export function createRateLimit(perSecond: number, now: () => number = () => performance.now()): RateLimit {
  const buckets = new LRUCache<string, { tokens: number; at: number }>({ max: 10_000 });
  return (key) => {
    const at = now();
    const bucket = buckets.get(key) ?? { tokens: perSecond, at };
    const tokens = Math.min(perSecond, bucket.tokens + ((at - bucket.at) / 1000) * perSecond);
    if (tokens < 1) throw tooManyRequests(`More than ${perSecond} requests a second`);
    buckets.set(key, { tokens: tokens - 1, at });
  };
}
