import { readdirSync, readFileSync } from 'node:fs';

export interface Usage {
  cpuMs: number;
  residentMb: number;
}

const msPerTick = 10;
const mbPerPage = 4096 / 1024 ** 2;

/** The fields of /proc/PID/stat that follow the program's name, or none if the process has just ended. */
function statOf(pid: string): number[] {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    return stat
      .slice(stat.lastIndexOf(')') + 2)
      .split(' ')
      .map(Number);
  } catch {
    return [];
  }
}

/** What a process and all its descendants use, on Linux. The CPU time includes that of those which have ended. */
export function familyUsage(root: number): Usage {
  const stats = new Map(
    readdirSync('/proc')
      .filter((name) => /^\d+$/.test(name))
      .map((pid) => [Number(pid), statOf(pid)]),
  );
  const usage = { cpuMs: 0, residentMb: 0 };
  const family = [root];
  for (const pid of family) {
    const stat = stats.get(pid) ?? [];
    usage.cpuMs += stat.slice(11, 15).reduce((sum, ticks) => sum + ticks, 0) * msPerTick;
    usage.residentMb += (stat[21] ?? 0) * mbPerPage;
    for (const [other, [, parent]] of stats) if (parent === pid) family.push(other);
  }
  return usage;
}
