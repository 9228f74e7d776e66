// Finds the sandbox that this machine offers, by starting Node in each kind until one works.
import { spawn, type ChildProcess } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { childEnvironment } from '../environment.js';
import { abiScript } from './landlock.js';
import { spawnSandboxed } from './launch.js';
import { policyFor } from './policy.js';
import { systemCallNumber } from './seccomp.js';
import type { Sandbox, SandboxMode, SandboxPaths } from './types.js';

const probeTimeoutMs = 30_000;

export interface DetectOptions extends Partial<SandboxPaths> {
  environment: NodeJS.ProcessEnv;
}

/** Gives what the process printed, or rejects with the first line of its error output. */
function outputOf(child: ChildProcess): Promise<string> {
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) child[name]?.on('data', (chunk) => (output[name] += String(chunk)));
  const timer = setTimeout(() => child.kill('SIGKILL'), probeTimeoutMs);
  return new Promise<string>((resolve, reject) => {
    child.on('error', reject).on('close', (code, signal) => {
      if (code === 0) resolve(output.stdout);
      else reject(new Error(output.stderr.trim().split('\n')[0] || `it ended with ${String(code ?? signal)}`));
    });
  }).finally(() => clearTimeout(timer));
}

function findLauncher(name: string, { PATH = '' }: NodeJS.ProcessEnv): string {
  const folders = PATH.split(delimiter).filter((folder) => isAbsolute(folder));
  const path = folders.map((folder) => join(folder, name)).find((candidate) => existsSync(candidate));
  if (!path) throw new Error(`${name} is not installed`);
  return path;
}

async function probe(kind: Sandbox['kind'], options: DetectOptions): Promise<Sandbox> {
  const { privatePaths = [], programs = [] } = options;
  const env = childEnvironment(options.environment);
  const launcher = findLauncher(kind === 'landlock' ? 'perl' : 'bwrap', env);
  const sandbox: Sandbox = { kind, launcher, privatePaths, programs };
  if (kind === 'landlock') {
    if (!systemCallNumber('seccomp')) throw new Error(`it is not supported on ${process.arch}`);
    sandbox.landlockAbi = Number(await outputOf(spawn(launcher, ['-e', abiScript], { env })));
    if (!(sandbox.landlockAbi > 0)) throw new Error('the kernel does not offer it');
  }
  await outputOf(spawnSandboxed(sandbox, policyFor(sandbox, {}, { env }), ['--version'], env));
  return sandbox;
}

/** `problems` says why each kind that was tried first does not work. */
export async function detectSandbox(options: DetectOptions): Promise<{ sandbox?: Sandbox; problems: string[] }> {
  if (process.platform !== 'linux') return { problems: ['only Linux has one'] };
  const problems: string[] = [];
  for (const kind of ['bubblewrap', 'landlock'] as const) {
    try {
      return { sandbox: await probe(kind, options), problems };
    } catch (error) {
      problems.push(`${kind}: ${(error as Error).message}`);
    }
  }
  return { problems };
}

/** Applies the `--sandbox` setting. */
export async function chooseSandbox(
  mode: SandboxMode,
  options: DetectOptions,
  warn: (message: string) => void,
): Promise<Sandbox | undefined> {
  if (mode === 'off') return undefined;
  const { sandbox, problems } = await detectSandbox(options);
  if (sandbox) return sandbox;
  const lack = `This machine offers no sandbox (${problems.join('; ')})`;
  if (mode === 'required') throw new Error(`${lack}, and --sandbox is set to required.`);
  warn(`${lack}, so workers run with all the rights of this user. Set --sandbox off to accept that.`);
  return undefined;
}

/** What a sandbox does not cover. docs/security.md lists the same. */
export function gapsOf({ kind, landlockAbi = 0 }: Sandbox): string[] {
  const ofBoth = [
    'Processes stay warm, so code that has taken one over sees the later tasks of that process, of any client.',
    'Disk space, processor time and the number of processes are not limited, and the kernel is shared.',
  ];
  if (!systemCallNumber('seccomp')) ofBoth.push('On processors other than x64 and arm64, there is no seccomp filter.');
  if (kind === 'bubblewrap') return ofBoth;
  return [
    ...ofBoth,
    'A worker can learn the size and times of any file whose path it guesses, and can change those times.',
    "A worker can lower the priority of the user's other processes.",
    ...(landlockAbi < 6 ? ["Before Linux 6.12, a worker can signal the user's other processes, the service too."] : []),
  ];
}
