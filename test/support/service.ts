import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { RenditorClient } from '../../shared/client/index.js';
import { distPath } from '../../shared/package.js';
import { freePort } from './ports.js';

export const cliPath = distPath('services/cli/main.js');

/** Runs the built command to its end. */
export function renditor(args: string[], options: { cwd?: string; env?: NodeJS.ProcessEnv; cli?: string } = {}) {
  return new Promise<{ status: number; stdout: string; stderr: string }>((resolve) => {
    const settings = { cwd: options.cwd, env: { ...process.env, ...options.env }, maxBuffer: 64 * 1024 ** 2 };
    execFile(process.execPath, [options.cli ?? cliPath, ...args], settings, (error, stdout, stderr) =>
      resolve({ status: error ? Number(error.code) : 0, stdout, stderr }),
    );
  });
}

export interface ServeOptions {
  dataDir: string;
  databaseUrl?: string;
  port?: number;
  args?: string[];
  env?: NodeJS.ProcessEnv;
  /** Another command to run than the built one, such as an installed copy. */
  cli?: string;
}

/** Starts the built service as a process of its own, on loopback. It needs no test runner, so benchmarks use it too. */
export async function serve(options: ServeOptions) {
  const port = options.port ?? (await freePort());
  const url = `http://127.0.0.1:${port}`;
  const state = [
    '--data-dir',
    options.dataDir,
    ...(options.databaseUrl ? ['--database-url', options.databaseUrl] : []),
  ];
  /** The end of its output, a line each. */
  const output: string[] = [];
  let child: ChildProcess;
  let closed: Promise<unknown>;
  const killChild = () => child.kill('SIGKILL');

  async function start() {
    const args = [options.cli ?? cliPath, 'serve', '--port', String(port), ...state, ...(options.args ?? [])];
    const started = (child = spawn(process.execPath, args, {
      env: { ...process.env, ...options.env },
      stdio: ['ignore', 'pipe', 'pipe'],
    }));
    closed = new Promise((resolve) => started.once('close', resolve));
    process.once('exit', killChild);
    started.once('exit', () => process.off('exit', killChild));
    await new Promise<void>((resolve, reject) => {
      for (const input of [started.stdout, started.stderr]) {
        createInterface({ input }).on('line', (line) => {
          if (output.push(line) > 20_000) output.splice(0, 10_000);
          if (line.includes('"msg":"ready"')) resolve();
        });
      }
      started.once('close', () =>
        reject(new Error(`The service ended before it was ready:\n${output.slice(-30).join('\n')}`)),
      );
    });
  }

  /** Gives the exit code, or null when the signal ended it, once `output` has its last line. */
  async function stop(signal: NodeJS.Signals = 'SIGTERM') {
    child.kill(signal);
    await closed;
    return child.exitCode;
  }

  /** Makes a client with `renditor clients create`, and gives its integration. */
  async function credentials(name: string, ...args: string[]) {
    const made = await renditor(['clients', 'create', name, '--json', '--public-url', url, ...state, ...args], {
      cli: options.cli,
    });
    if (made.status) throw new Error(made.stderr);
    return JSON.parse(made.stdout);
  }

  /** Makes a client and registers it. */
  async function client(name: string, ...args: string[]) {
    const made = new RenditorClient(await credentials(name, ...args));
    await made.register();
    return made;
  }

  await start();
  return { url, port, state, output, start, stop, credentials, client, process: () => child };
}

export type TestService = Awaited<ReturnType<typeof serve>>;
