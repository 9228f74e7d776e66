import { mkdir, mkdtemp, readdir, rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';

const prefix = () => `renditor-work-${hostname()}-`;

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

/** Removes what runners on this machine left when they were killed. */
export async function removeAbandonedWork(parent: string, own: string): Promise<void> {
  for (const name of await readdir(parent)) {
    const pid = name.startsWith(prefix()) ? /^(\d+)-\w+$/.exec(name.slice(prefix().length))?.[1] : undefined;
    const path = join(parent, name);
    // In a container, each start has the same process id.
    const abandoned = pid !== undefined && path !== own && (Number(pid) === process.pid || !isAlive(Number(pid)));
    if (abandoned) await rm(path, { recursive: true, force: true }).catch(() => undefined);
  }
}

/** A folder of this process's own, named so that another can tell when its owner has died. */
export async function createWorkDirectory(parent: string): Promise<string> {
  await mkdir(parent, { recursive: true });
  return mkdtemp(join(parent, `${prefix()}${process.pid}-`));
}
