import { statfsSync } from 'node:fs';

const leastFreeBytes = 8 * 1024 ** 2;

/** The room on the disk that holds a folder. One that cannot say is given the benefit of the doubt. */
export function freeBytes(directory: string): number {
  try {
    const { blocks, bavail, bsize } = statfsSync(directory);
    return blocks ? bavail * bsize : Infinity;
  } catch {
    return Infinity;
  }
}

export const hasRoom = (directory: string): boolean => freeBytes(directory) >= leastFreeBytes;
