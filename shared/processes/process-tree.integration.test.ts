import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { fromProcessList, readProcessTree } from './process-tree.js';
import { has } from '../../test/support/requirements.js';

const megabyte = 1024 ** 2;

test.runIf(process.platform === 'linux' && has('perl'))(
  'memory that a fork shares with its parent counts once',
  async () => {
    // Both processes end when their input does.
    const script = 'my $held = "x"; $held x= 100 * 2**20; syswrite STDOUT, "forked" if fork; <STDIN>';
    const parent = spawn('perl', ['-e', script]);
    onTestFinished(() => void parent.stdin.end());
    await once(parent.stdout, 'data');

    const { pids, bytes } = await readProcessTree(parent.pid, 150 * megabyte);
    expect(pids).toHaveLength(2);
    expect(Math.round(bytes / (10 * megabyte))).toBe(10);
  },
);

test('without /proc, the tree is read from a process list', () => {
  const list = '  1 0 500\n 12 11 30\n 10 1 100\n 11 10 20\n 20 1 900\n';
  expect(fromProcessList(10, list)).toEqual({ pids: [10, 11, 12], bytes: 150 * 1024 });
});
