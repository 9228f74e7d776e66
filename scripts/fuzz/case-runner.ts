import { fork, type ChildProcess } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** The limits on one case. CPU time does not grow on a busy machine, and the wall time only catches a deadlock. */
export const limits = { cpuMs: 3000, memoryMb: 512, wallMs: 120_000 };

export interface Case {
  target: string;
  input: Buffer;
}

/** `refused` means that a typed error was thrown. `died` is a finding that ended the child. */
export type Outcome = { kind: 'accepted' | 'refused' } | { kind: 'finding' | 'died'; detail: string };

/** Runs cases in a child process, and replaces it when it dies. */
export class CaseRunner implements Disposable {
  readonly #scratch = mkdtempSync(join(tmpdir(), 'renditor-fuzz-'));
  #child?: ChildProcess;

  constructor(private readonly targetsUrl = import.meta.resolve('./targets.ts')) {}

  async run(next: Case): Promise<Outcome> {
    const isFresh = !this.#child;
    const outcome = await this.#send(next);
    // Garbage from earlier cases may have used up the memory, so a death counts only in a new child.
    return outcome.kind === 'died' && !isFresh ? this.#send(next) : outcome;
  }

  #send(next: Case): Promise<Outcome> {
    const child = (this.#child ??= fork(join(import.meta.dirname, 'child.ts'), [this.targetsUrl, this.#scratch], {
      execArgv: ['--import', import.meta.resolve('tsx')],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    }));
    return new Promise((resolve) => {
      let stderr = '';
      const timer = setTimeout(() => {
        stderr = `It gave no answer in ${limits.wallMs} ms`;
        child.kill('SIGKILL');
      }, limits.wallMs);
      const finish = (outcome: Outcome) => {
        clearTimeout(timer);
        child.off('message', finish).off('close', onClose).stderr?.off('data', onStderr);
        resolve(outcome);
      };
      const onStderr = (chunk: Buffer) => (stderr = (stderr + chunk.toString()).slice(-2000));
      const onClose = (code: number | null, signal: string | null) => {
        this.#child = undefined;
        const ending =
          code === 0 ? 'It waited for something that cannot happen' : `It ended with ${signal ?? code ?? ''}`;
        finish({ kind: 'died', detail: stderr.trim() || ending });
      };
      child.on('message', finish).on('close', onClose).stderr?.on('data', onStderr);
      // The child may have died since its last answer, as from an error that a stream threw late.
      child.send(next, (error) => error && onClose(child.exitCode, child.signalCode));
    });
  }

  [Symbol.dispose](): void {
    this.#child?.kill('SIGKILL');
    rmSync(this.#scratch, { recursive: true, force: true, maxRetries: 5 });
  }
}
