import { randomUUID } from 'node:crypto';

/** Makes unique ids that sort by time: strictly so among those of one maker, to the millisecond among makers. */
export function createIdMaker(): () => string {
  let last = 0;
  return () => {
    last = Math.max(last + 1, Date.now() * 1000);
    return last.toString(16).padStart(14, '0') + randomUUID().slice(-12);
  };
}
