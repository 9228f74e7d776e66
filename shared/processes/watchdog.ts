import { spawn, type ChildProcess } from 'node:child_process';
import { rm } from 'node:fs/promises';

// `read` returns when the service closes the pipe or dies. Each process is stopped before its children are listed, so
// that it cannot start another, and the group of each is killed too, for the orphans among its members.
const script = `
end() {
  kill -STOP "$1"
  for child in $(cat /proc/"$1"/task/*/children || pgrep -P "$1"); do end "$child"; done
  kill -KILL "-$1" "$1"
}
trap '' INT TERM HUP
read -r strays
for pid in $1 $strays; do end "$pid"; done
rm -rf -- "$2" || { chmod -R u+rwx -- "$2"; rm -rf -- "$2"; }
`;

export interface Watchdog {
  /** Kills the process, its descendants and `strays`, and removes its folder. */
  release(strays?: number[]): Promise<void>;
}

function kill(pid: number): void {
  try {
    process.kill(pid, 'SIGKILL');
  } catch {
    // It has ended already.
  }
}

/**
 * Ties a folder and a process to the life of this one. A process that is stuck in a loop or a native call cannot notice
 * that its parent has died, so a shell, at under a megabyte, waits for that in its place.
 */
export function startWatchdog(folder: string, pid?: number): Watchdog {
  const shell: ChildProcess = spawn('/bin/sh', ['-c', script, 'renditor-watchdog', String(pid ?? ''), folder], {
    stdio: ['pipe', 'ignore', 'ignore'],
    env: { PATH: '/usr/bin:/bin' },
    detached: true,
  });
  const ended = new Promise((resolve) => shell.once('exit', resolve).once('error', resolve));
  shell.stdin?.on('error', () => undefined);
  return {
    async release(strays = []) {
      shell.stdin?.end(`${strays.join(' ')}\n`);
      if ((await ended) === 0) return;
      // There is no shell, as on Windows, or somebody has killed it.
      for (const target of [...(pid ? [-pid, pid] : []), ...strays]) kill(target);
      await rm(folder, { recursive: true, force: true, maxRetries: 3 }).catch(() => undefined);
    },
  };
}
