import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { has } from '../../../test/support/requirements.js';
import { scratch } from '../../../test/support/scratch.js';
import { runProgram } from './index.js';

const { signal } = new AbortController();

afterEach(() => vi.unstubAllEnvs());

test('a missing program is SourceUnsupported, and says what to install', async () => {
  vi.stubEnv('PATH', scratch());
  await expect(runProgram('ghostscript', [], { signal })).rejects.toMatchObject({
    reason: 'SourceUnsupported',
    message: expect.stringMatching(/Ghostscript .* install ghostscript/),
  });
});

test.runIf(has('perl'))('arguments reach the program as they are', async () => {
  const { stdout } = await runProgram('perl', ['-e', 'print $ARGV[0]', '$HOME; "é" *'], { signal });
  expect(stdout.toString()).toBe('$HOME; "é" *');
});

test.runIf(has('perl'))('a failure carries the status and the last words', async () => {
  const running = runProgram('perl', ['-e', 'print STDERR "no luck"; exit 3'], { signal });
  await expect(running).rejects.toMatchObject({ status: 3, message: 'Perl failed (3): no luck' });
});

test.runIf(has('perl'))('endless output is stopped', async () => {
  const running = runProgram('perl', ['-e', 'print "x" while 1'], { signal, maxOutputBytes: 1000 });
  await expect(running).rejects.toThrow('more than 1000 bytes');
});

test.runIf(has('perl'))('an abort ends even a program that ignores SIGTERM', async () => {
  const pidFile = join(scratch(), 'pid');
  const script = '$SIG{TERM} = "IGNORE"; open F, ">", $ARGV[0]; print F $$; close F; sleep 600';
  const controller = new AbortController();
  const running = runProgram('perl', ['-e', script, pidFile], { signal: controller.signal });
  const pid = await vi.waitUntil(() => existsSync(pidFile) && Number(readFileSync(pidFile, 'utf8')), 60_000);
  controller.abort(new Error('enough'));
  await expect(running).rejects.toThrow('enough');
  expect(() => process.kill(pid, 0)).toThrow('ESRCH');
});
