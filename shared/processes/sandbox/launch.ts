import { spawn, type ChildProcess } from 'node:child_process';
import { constants } from 'node:os';
import type { Writable } from 'node:stream';
import { bubblewrapArguments } from './bubblewrap.js';
import { landlockArguments } from './landlock.js';
import { seccompFd, seccompFilter } from './seccomp.js';
import type { Policy, Sandbox } from './types.js';

// A supervisor may signal every process of the service at once, and bwrap must outlast that while the service drains.
// The OOM score is set here because bwrap forks before the service could set it. Node resets its own signals.
const prelude = `trap '' INT TERM; { echo 900 >/proc/self/oom_score_adj; } 2>/dev/null; exec "$@"`;

/** Starts Node in a sandbox and a process group of its own, with pipes as its file descriptors 1, 2 and 3. */
export function spawnSandboxed(sandbox: Sandbox, policy: Policy, args: string[], env: NodeJS.ProcessEnv): ChildProcess {
  const filter = seccompFilter(sandbox.kind, policy.network);
  const isLandlock = sandbox.kind === 'landlock';
  const options = isLandlock ? landlockArguments(policy) : bubblewrapArguments(policy, filter !== undefined);
  const child = spawn('/bin/sh', ['-c', prelude, 'sh', sandbox.launcher, ...options, process.execPath, ...args], {
    cwd: policy.cwd,
    // Perl would warn of a locale that is not installed.
    env: isLandlock ? { ...env, PERL_BADLANG: '0' } : env,
    stdio: ['ignore', 'pipe', 'pipe', 'pipe', 'pipe'],
    detached: true,
  });
  // A launcher that fails before it reads the filter says why as it exits. Without file descriptors there is no `stdio`.
  const filterPipe = (child.stdio as unknown[] | undefined)?.[seccompFd] as Writable | undefined;
  filterPipe?.on('error', () => undefined).end(filter, () => filterPipe.destroy());
  return child;
}

/** The signal that killed the sandboxed process, which bwrap reports as an exit code of 128 plus its number. */
export function signalIn(exitCode: number | null, sandbox: Sandbox | undefined): string | undefined {
  if (sandbox?.kind !== 'bubblewrap' || exitCode === null) return undefined;
  return Object.entries(constants.signals).find(([, number]) => number === exitCode - 128)?.[0];
}
