import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';

/** A process with all its descendants. */
export interface ProcessTree {
  pids: number[];
  /** The memory that they hold, native allocations included. */
  bytes: number;
}

/** A process may end between any two reads. */
function orElse<Value>(read: () => Value, fallback: Value): Value {
  try {
    return read();
  } catch {
    return fallback;
  }
}

const readProc = (path: string): string => orElse(() => readFileSync(`/proc/${path}`, 'latin1'), '');

function fromProc(root: number): ProcessTree {
  const pids = [root];
  let bytes = 0;
  for (const pid of pids) {
    // Mapped files are left out: the kernel can drop those pages, and they are shared.
    for (const [, kilobytes] of readProc(`${pid}/status`).matchAll(/^(?:RssAnon|RssShmem|VmSwap):\s*(\d+)/gm)) {
      bytes += Number(kilobytes) * 1024;
    }
    for (const thread of orElse(() => readdirSync(`/proc/${pid}/task`), [])) {
      pids.push(...(readProc(`${pid}/task/${thread}/children`).match(/\d+/g) ?? []).map(Number));
    }
  }
  return { pids, bytes };
}

/** Reads lines of pid, parent pid and resident kilobytes. */
export function fromProcessList(root: number, list: string): ProcessTree {
  const rows = list.split('\n').map((line) => line.trim().split(/\s+/).map(Number));
  const pids = [root];
  let bytes = 0;
  for (const member of pids) {
    for (const [pid = 0, parent, kilobytes = 0] of rows) {
      if (pid === member) bytes += kilobytes * 1024;
      else if (parent === member) pids.push(pid);
    }
  }
  return { pids, bytes };
}

export async function readProcessTree(root: number): Promise<ProcessTree> {
  if (process.platform === 'linux') return fromProc(root);
  const listed = await promisify(execFile)('ps', ['-A', '-o', 'pid=,ppid=,rss=']).catch(() => undefined);
  return fromProcessList(root, listed?.stdout ?? '');
}
