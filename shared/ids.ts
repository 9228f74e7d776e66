import { randomUUID } from 'node:crypto';

/** Makes unique ids that sort by time: strictly so among those of one maker, to the millisecond among makers. */
export function createIdMaker(): () => string {
  let last = 0;
  return () => {
    last = Math.max(last + 1, Date.now() * 1000);
    return last.toString(16).padStart(14, '0') + randomUUID().slice(-12);
  };
}

/** Sorts before every id made at that time or later, and after every earlier one. */
export const idFloor = (time: number): string => (time * 1000).toString(16).padStart(14, '0');

/** When an id was made, in epoch milliseconds. */
export const timeOfId = (id: string): number => Math.floor(parseInt(id.slice(0, 14), 16) / 1000);
