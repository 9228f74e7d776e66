// What a warm custom worker adds to a job. Run `npm run compile`, then `npx tsx bench/warm-worker.ts`.
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { createWorkers } from '../services/runner/workers/index.js';
import type { RenditorClient } from '../shared/client/index.js';
import { OpenRenditions } from '../shared/processes/worker.js';
import { defaultLimits } from '../shared/protocol/limits.js';
import type { Task } from '../shared/protocol/task.js';
import { serve } from '../test/support/service.js';

const warmUps = 50;
const runs = 300;
const content = 'A small file.\n'.repeat(300);
const manifest = 'packages: { app: { actions: { copy: { function: index.js } } } }';
const code = `exports.main = require('renditor/worker').worker((source, rendition) =>
  require('node:fs/promises').copyFile(source.path, rendition.path));`;

async function report(label: string, work: () => Promise<void>): Promise<void> {
  const times: number[] = [];
  for (let run = -warmUps; run < runs; run++) {
    const began = performance.now();
    await work();
    if (run >= 0) times.push(performance.now() - began);
  }
  times.sort((a, b) => a - b);
  const at = (share: number): string => (times[Math.floor(runs * share)] ?? NaN).toFixed(1);
  console.log(`${label.padEnd(58)} median ${at(0.5)} ms, 95th percentile ${at(0.95)} ms`);
}

/** From the runner's call to its last result: the process, the SDK, the copy and the detection of the type. */
async function measureWorker(project: string, folder: string): Promise<void> {
  const workers = await createWorkers({ workerDirectories: [project], run: false });
  const { signal } = new AbortController();
  const instructions = { worker: 'copy', fmt: 'txt' };
  const path = join(folder, 'source');
  await writeFile(path, content);
  await report('The worker alone, as the runner sees it', async () => {
    const task: Task = {
      jobId: 'job',
      requestId: 'request',
      client: { clientId: 'client', orgId: 'org' },
      directory: await mkdtemp(join(folder, 'task-')),
      source: { request: { url: 'https://example.com/a.txt' }, file: { path } },
      renditions: [{ index: 0, instructions }],
      requested: [instructions],
      deadline: Date.now() + 60_000,
      limits: defaultLimits,
      outbound: { allowHosts: [], allowPrefixes: [] },
    };
    const worker = await workers.select(instructions, signal);
    const open = new OpenRenditions(task.renditions, (result) => {
      if (!result.ok) throw new Error(result.errorMessage);
    });
    await worker.render(task, { open, log: console.log, signal });
  }).finally(() => workers.close());
}

async function measureJobs(client: RenditorClient): Promise<void> {
  const source = `data:text/plain;base64,${btoa(content)}`;
  const job = (worker: string, expected: string) => async () => {
    const [event] = await client.process({ source, renditions: [{ worker, fmt: 'txt', embedBinaryLimit: 32_768 }] });
    if (event?.type !== expected) throw new Error(`Unexpected event: ${JSON.stringify(event)}`);
  };
  await report('A whole job over HTTP, through the worker', job('copy', 'rendition_created'));
  await report('A whole job over HTTP that no worker takes, for comparison', job('absent', 'rendition_failed'));
}

const folder = await mkdtemp(join(tmpdir(), 'renditor-bench-'));
try {
  const project = join(folder, 'project');
  await mkdir(project);
  await writeFile(join(project, 'manifest.yml'), manifest);
  await writeFile(join(project, 'index.js'), code);
  console.log(
    `${availableParallelism()} cores of ${cpus()[0]?.model ?? 'unknown make'}, Node ${process.versions.node}`,
  );
  await measureWorker(project, folder);
  const service = await serve({ dataDir: join(folder, 'data'), args: ['--workers', project] });
  await service
    .client('bench')
    .then(measureJobs)
    .finally(() => service.stop());
} finally {
  await rm(folder, { recursive: true, force: true });
}
