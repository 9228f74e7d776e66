import { availableParallelism, totalmem } from 'node:os';
import { distPath } from '../../../shared/package.js';
import type { RunnableWorker } from '../../../shared/worker/task.js';
import type { Entry } from './child/messages.js';
import { childEnvironment } from './pool/environment.js';
import { Pool } from './pool/pool.js';
import { renderInPool } from './render-in-pool.js';
import { resultsOf } from './results.js';

export const builtInNames = ['image', 'metadata', 'text', 'archive', 'video'] as const;
export type BuiltInName = (typeof builtInNames)[number];

export const isBuiltInName = (name: string): name is BuiltInName => builtInNames.some((builtIn) => builtIn === name);

export interface BuiltInOptions {
  processes: number;
  /** For each process with its children. The default is half of the machine's or container's memory. */
  memoryMb?: number;
  environment: NodeJS.ProcessEnv;
}

export interface BuiltIns {
  get(name: BuiltInName): RunnableWorker;
  close(): Promise<void>;
}

const entryOf = (name: BuiltInName): Entry => ({
  file: distPath(`workers/${name}/index.js`),
  exportName: 'main',
  custom: false,
});

function halfOfMemoryMb(): number {
  const bytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return Math.max(512, Math.round(bytes / 2 / 1024 ** 2));
}

/** The built-in workers, which share one set of processes. */
export function startBuiltIns({ processes, memoryMb = halfOfMemoryMb(), environment }: BuiltInOptions): BuiltIns {
  const cores = availableParallelism();
  const pool = new Pool({
    size: processes,
    memoryMb,
    env: childEnvironment(environment),
    // These processes hold little on the heap; a small nursery keeps them small and frees pixel buffers sooner.
    nodeFlags: ['--max-semi-space-size=4'],
    idleMs: 20_000,
    warm: entryOf('image'),
  });
  const settings = () => ({ builtIn: true, threads: pool.load > 1 ? 1 : cores });
  return {
    get: (name) => ({
      name,
      kind: 'built-in',
      needsDownload: name !== 'archive',
      render: (task, log, signal) =>
        resultsOf(task, signal, (emit, signal) =>
          renderInPool({ pool, entry: entryOf(name), settings }, task, { emit, log, signal }),
        ),
    }),
    close: () => pool.close(),
  };
}
