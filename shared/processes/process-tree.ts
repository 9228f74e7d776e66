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

/** The sum of some fields of a report from /proc, in bytes. */
const bytesIn = (report: string, fields: RegExp): number =>
  [...report.matchAll(fields)].reduce((sum, [, kilobytes]) => sum + Number(kilobytes) * 1024, 0);

/** Mapped files are left out: the kernel can drop those pages, and they are shared. */
const heldBy = (pid: number): number => bytesIn(readProc(`${pid}/status`), /^(?:RssAnon|RssShmem|VmSwap):\s*(\d+)/gm);

/** Divides each page among the processes that share it, where the kernel tells (from 5.3). That is slow. */
function shareOf(pid: number): number {
  const report = readProc(`${pid}/smaps_rollup`);
  return report.includes('Pss_Anon') ? bytesIn(report, /^(?:Pss_Anon|Pss_Shmem|SwapPss):\s*(\d+)/gm) : heldBy(pid);
}

function fromProc(root: number, limitBytes: number): ProcessTree {
  const pids = [root];
  for (const pid of pids) {
    for (const thread of orElse(() => readdirSync(`/proc/${pid}/task`), [])) {
      pids.push(...(readProc(`${pid}/task/${thread}/children`).match(/\d+/g) ?? []).map(Number));
    }
  }
  const total = (measure: (pid: number) => number): number => pids.reduce((sum, pid) => sum + measure(pid), 0);
  const bytes = total(heldBy);
  // A fork, as at the start of any program, seems to hold all its parent's memory once more.
  return { pids, bytes: bytes > limitBytes && pids.length > 1 ? total(shareOf) : bytes };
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

/** The count is a quick one that may be too high, unless it passes `limitBytes`. */
export async function readProcessTree(root: number, limitBytes: number): Promise<ProcessTree> {
  if (process.platform === 'linux') return fromProc(root, limitBytes);
  const listed = await promisify(execFile)('ps', ['-A', '-o', 'pid=,ppid=,rss=']).catch(() => undefined);
  return fromProcessList(root, listed?.stdout ?? '');
}
