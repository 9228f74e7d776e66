import { statfs } from 'node:fs/promises';

const leastFreeBytes = 8 * 1024 ** 2;

/** Whether the disk that holds a folder has room to work in. One that cannot say is given the benefit of the doubt. */
export async function hasRoom(directory: string): Promise<boolean> {
  const disk = await statfs(directory).catch(() => undefined);
  return !disk?.blocks || disk.bavail * disk.bsize >= leastFreeBytes;
}
