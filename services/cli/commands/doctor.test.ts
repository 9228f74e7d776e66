import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { chmodSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileWith } from '../../../test/support/content-fixtures.js';
import { doctorCommand } from './doctor.js';

const ghostscript = fileWith('#!/bin/sh\n', 'gs');
chmodSync(ghostscript, 0o755);

beforeEach(() => void vi.stubEnv('PATH', dirname(ghostscript)));
afterEach(() => void vi.unstubAllEnvs().restoreAllMocks());

async function doctor(...args: string[]) {
  const log = vi.spyOn(console, 'log').mockReturnValue();
  await doctorCommand().parseAsync(args, { from: 'user' });
  return log.mock.calls.join('\n');
}

test('the table shows what works, and what to install for the rest', async () => {
  const output = await doctor();
  expect(output).toContain(ghostscript);
  expect(output).toMatch(/^ffmpeg +missing: \w+ install ffmpeg/m);
  expect(output).toMatch(/^EPS +yes +- +needs Perl/m);
  expect(output).toMatch(/^Video +needs ffmpeg/m);
});

test('--json says the same', async () => {
  const { programs, formats } = JSON.parse(await doctor('--json'));
  expect(programs).toContainEqual(expect.objectContaining({ name: 'ghostscript', found: true, path: ghostscript }));
  expect(formats.find(({ name }) => name === 'Video').outputs.video).toEqual({ missing: ['ffmpeg', 'ffprobe'] });
});
