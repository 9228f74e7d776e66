import { statfsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';

const kind = 'renditor-work-';
const prefix = () => `${kind}${hostname()}-`;

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

function isAbandoned(name: string): boolean {
  const pid = name.startsWith(prefix()) ? /^(\d+)-\w+$/.exec(name.slice(prefix().length))?.[1] : undefined;
  // In a container, each start has the same process id.
  return pid !== undefined && (Number(pid) === process.pid || !isAlive(Number(pid)));
}

/** Removes what killed runners left: those of this machine, or all of them where no other runner can be alive. */
export async function removeAbandonedWork(parent: string, own: string, alone: boolean): Promise<void> {
  for (const name of await readdir(parent)) {
    const path = join(parent, name);
    if (path === own || !(alone ? name.startsWith(kind) : isAbandoned(name))) continue;
    await rm(path, { recursive: true, force: true }).catch(() => undefined);
  }
}

/** A folder of this process's own, named so that another can tell when its owner has died. */
export async function createWorkDirectory(parent: string): Promise<string> {
  await mkdir(parent, { recursive: true });
  return mkdtemp(join(parent, `${prefix()}${process.pid}-`));
}

const minFreeBytes = 8 * 1024 ** 2;

/** The free space on the disk that holds a folder. A file system that cannot say counts as having room. */
export function freeBytes(directory: string): number {
  try {
    const { blocks, bavail, bsize } = statfsSync(directory);
    return blocks ? bavail * bsize : Infinity;
  } catch {
    return Infinity;
  }
}

export const hasRoom = (directory: string): boolean => freeBytes(directory) >= minFreeBytes;
