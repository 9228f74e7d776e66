// Runs cases for case-runner.ts, one at a time. The arguments are the module of targets and a scratch folder.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { HttpError } from '../../shared/http/errors.js';
import { ClientError } from '../../shared/protocol/errors.js';
import { limits, type Case, type Outcome } from './case-runner.js';
import type { Target } from './targets.js';

const [targetsUrl = '', scratch = ''] = process.argv.slice(2);
const { targets } = (await import(targetsUrl)) as { targets: Record<string, Target> };

const cpuMs = (): number => (process.cpuUsage().user + process.cpuUsage().system) / 1000;

/** The CPU time at which the current case is stopped. It is zero between cases. */
const deadline = new Int32Array(new SharedArrayBuffer(4));

// The watchdog has a thread of its own, since a parser that loops never yields to a timer.
const watchdog = `
  const { deadline, limits } = require('node:worker_threads').workerData;
  function stop(reason) {
    require('node:fs').writeSync(2, reason);
    process.kill(process.pid, 'SIGKILL');
  }
  setInterval(() => {
    const { user, system } = process.cpuUsage();
    const maxCpuMs = Atomics.load(deadline, 0);
    if (maxCpuMs > 0 && (user + system) / 1000 > maxCpuMs) stop('It used over ' + limits.cpuMs + ' ms of CPU time');
    if (process.memoryUsage.rss() > limits.memoryMb * 2 ** 20) stop('It used over ' + limits.memoryMb + ' MB of memory');
  }, 25);`;
new Worker(watchdog, { eval: true, execArgv: [], workerData: { deadline, limits } }).unref();

/** Wrapping one of these messages of Node or V8 in a typed error does not make it name the cause. */
const runtimeMessage =
  /is out of range\. It must|outside (buffer|the) bounds|Cannot read properties|is not (a function|iterable)|Invalid (typed )?(array|string) length|call stack size|allocation failed/;

function outcomeOf(error: unknown): Outcome {
  const isTyped = error instanceof ClientError || (error instanceof HttpError && error.status === 400);
  if (isTyped && !runtimeMessage.test(error.message)) return { kind: 'refused' };
  return { kind: 'finding', detail: error instanceof Error ? (error.stack ?? error.message) : String(error) };
}

async function run({ target, input }: Case): Promise<Outcome> {
  const directory = join(scratch, 'case');
  rmSync(directory, { recursive: true, force: true });
  mkdirSync(directory);
  const path = join(directory, 'input');
  writeFileSync(path, input);

  const steps = targets[target];
  if (!steps) throw new Error(`There is no target ${target}`);
  const outcomes: Outcome[] = [];
  Atomics.store(deadline, 0, cpuMs() + limits.cpuMs);
  for (const step of steps) {
    try {
      await step({ bytes: input, path, directory });
    } catch (error) {
      outcomes.push(outcomeOf(error));
    }
  }
  Atomics.store(deadline, 0, 0);
  return outcomes.find(({ kind }) => kind === 'finding') ?? outcomes[0] ?? { kind: 'accepted' };
}

process.on('message', (next: Case) => {
  // Without the channel to keep it alive, the process exits as soon as a case waits for something that cannot happen.
  process.channel?.unref();
  void run(next).then((outcome) => {
    process.channel?.ref();
    process.send?.(outcome);
  });
});
