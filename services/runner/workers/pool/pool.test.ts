import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WorkerCrash } from '../../../../shared/worker/task.js';
import { isRunning, writeFiles } from '../../../../test/support/worker-project.js';
import { Pool } from './pool.js';

const code = `const kept = [];
export async function main(megabytes) {
  kept.push(Buffer.alloc(megabytes * 1024 ** 2, 1));
  await new Promise((resolve) => setTimeout(resolve, megabytes && 500));
  return process.pid;
}`;
const entry = { file: join(writeFiles({ 'pid.mjs': code }), 'pid.mjs'), exportName: 'main' };
const listener = { signal: new AbortController().signal };
const patiently = { timeout: 60_000 };

function start(options) {
  const pool = new Pool({ size: 2, idleMs: 50, memoryMb: 1024, env: {}, ...options });
  onTestFinished(() => pool.close());
  const pidAfterTaking = (megabytes = 0) =>
    pool.use(entry, listener, (process) => process.ask({ type: 'invoke', entry, arguments: [megabytes] }, listener));
  return { pool, pidAfterTaking };
}

test('grows to its size on demand, and shrinks to one warm process', async () => {
  const { pidAfterTaking } = start({ warm: entry });
  const pids = [...new Set(await Promise.all([1, 1, 1, 1].map(pidAfterTaking)))];
  expect(pids).toHaveLength(2);
  await vi.waitFor(() => expect(pids.filter(isRunning)).toHaveLength(1), patiently);
  expect(pids).toContain(await pidAfterTaking());
});

test('replaces its last process when that has grown large', async () => {
  const { pidAfterTaking } = start({ size: 1, warm: entry });
  const large = await pidAfterTaking(150);
  await vi.waitFor(() => expect(isRunning(large)).toBe(false), patiently);
  expect(await pidAfterTaking()).not.toBe(large);
});

test('reports a process that cannot start', async () => {
  const { pidAfterTaking } = start({ cwd: join(entry.file, '../absent') });
  await expect(pidAfterTaking()).rejects.toThrow('could not start');
});

test('ends its processes when it closes, and starts no more', async () => {
  const { pool, pidAfterTaking } = start({ idleMs: 600_000 });
  const pid = await pidAfterTaking();
  await pool.close();
  expect(isRunning(pid)).toBe(false);
  await expect(pidAfterTaking()).rejects.toBeInstanceOf(WorkerCrash);
});
