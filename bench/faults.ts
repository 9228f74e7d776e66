// The long fault run, with the default lease: npx tsx bench/faults.ts [SEED]
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runWithFaults } from '../test/support/fault-run.js';

const seed = Number(process.argv[2] ?? 1);

for (const mode of ['cluster', 'embedded'] as const) {
  const directory = await mkdtemp(join(tmpdir(), 'renditor-bench-'));
  const began = Date.now();
  const faults = mode === 'cluster' ? 20 : 10;
  const { problems, ...result } = await runWithFaults({
    mode,
    directory,
    seed,
    faults,
    jobs: 5000,
    leaseSeconds: 15,
    stallMs: 25_000,
  });
  await rm(directory, { recursive: true, force: true });
  console.log({ mode, seed, seconds: Math.round((Date.now() - began) / 1000), ...result, problems: problems.length });
  for (const problem of problems.slice(0, 20)) console.log(problem);
  if (problems.length) process.exitCode = 1;
}
