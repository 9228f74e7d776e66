import { isInside } from './policy.js';
import { seccompFd } from './seccomp.js';
import type { Policy } from './types.js';

/**
 * Programs expect to write to these folders, and LibreOffice does not start unless it can write to /tmp or /var/tmp.
 * Each shows the process's own temporary folder, unless a visible path has to be mounted below it.
 */
function temporaryMounts({ temporary, readable, writable, links }: Policy): string[] {
  if (!temporary) return [];
  const mounted = [...readable, ...writable, ...links.map(({ path }) => path)];
  const isFree = (folder: string): boolean => !mounted.some((path) => isInside(path, folder));
  const binds = ['/tmp', '/var/tmp', '/dev/shm'].filter(isFree).flatMap((folder) => ['--bind', temporary, folder]);
  return isFree('/tmp') || isFree('/var/tmp') ? binds : [...binds, '--tmpfs', '/var/tmp'];
}

/** The arguments of bwrap, up to the command that it is to run. */
export function bubblewrapArguments(policy: Policy, hasFilter: boolean): string[] {
  return [
    ...['--unshare-all', ...(policy.network ? ['--share-net'] : []), '--die-with-parent', '--cap-drop', 'ALL'],
    ...(hasFilter ? ['--seccomp', String(seccompFd)] : []),
    // Root needs no capability to change the kernel's settings in /proc/sys, so /proc is read-only.
    ...['--proc', '/proc', '--remount-ro', '/proc', '--dev', '/dev'],
    ...temporaryMounts(policy),
    ...policy.readable.flatMap((path) => ['--ro-bind-try', path, path]),
    ...policy.writable.flatMap((path) => ['--bind', path, path]),
    ...policy.links.flatMap(({ path, target }) => ['--symlink', target, path]),
    ...['--remount-ro', '/dev', '--remount-ro', '/', '--chdir', policy.cwd, '--'],
  ];
}
