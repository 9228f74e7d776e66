import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { bashArguments } from '../../../shared/processes/bash.js';
import type { TestCase } from './find-cases.js';
import type { CaseRun, Made } from './run-worker.js';

export interface Verdict {
  status: 'passed' | 'updated' | 'skipped' | 'failed' | 'error';
  message?: string;
  /** The file that the worker made, when the case expected another, or had no expectation yet. */
  unexpected?: string;
}

async function validates(script: string, expected: string, actual: string, run: CaseRun): Promise<boolean> {
  const child = spawn('bash', [...(await bashArguments(script)), expected, actual], {
    cwd: run.action.root,
    env: run.environment,
    stdio: ['ignore', 'pipe', 'pipe'],
    signal: run.signal,
  });
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', run.log);
  const [code] = (await once(child, 'close')) as [number | null];
  return code === 0;
}

async function differenceOf(expected: string, actual: string): Promise<string | undefined> {
  const [wanted, made] = await Promise.all([readFile(expected), readFile(actual)]);
  if (wanted.equals(made)) return undefined;
  const at = wanted.findIndex((byte, index) => byte !== made[index]);
  const sizes = `${made.length} bytes made, ${wanted.length} expected`;
  return `The rendition differs from ${basename(expected)} at byte ${at < 0 ? wanted.length : at} (${sizes})`;
}

function judgeFailure({ errorReason, expected }: TestCase, { thrown }: Made, said: string): Verdict {
  // No throw, so the worker passed a limit: that is never what a case means to show.
  if (!thrown) return { status: 'error', message: said };
  if (errorReason) {
    const isExpected = errorReason === thrown.reason || errorReason === thrown.name;
    const got = thrown.reason ?? thrown.name ?? 'a value that is no error';
    return isExpected
      ? { status: 'passed' }
      : { status: 'failed', message: `Expected ${errorReason}, got ${got}: ${said}` };
  }
  // Adobe's rule: a case that expects nothing passes on an error without a reason.
  if (!expected && !thrown.reason) return { status: 'passed', message: `it expects no rendition, and threw: ${said}` };
  return { status: 'failed', message: `The worker failed with ${thrown.reason ?? 'GenericError'}: ${said}` };
}

/** Compares what the worker made with what the case expects. */
export async function judge(testCase: TestCase, made: Made, run: CaseRun): Promise<Verdict> {
  const { errorReason, expected, validate } = testCase;
  if (!made.result.ok) return judgeFailure(testCase, made, made.result.errorMessage);
  if (errorReason) return { status: 'failed', message: `Expected ${errorReason}, but the worker made a rendition` };
  const actual = made.result.file?.path;
  if (!actual) return { status: 'failed', message: 'The worker left no file to compare' };

  let message: string | undefined;
  if (!expected) message = 'The worker made a rendition, but the case has no rendition.* file';
  else if (!validate) message = await differenceOf(expected, actual);
  else if (!(await validates(validate, expected, actual, run))) message = 'The validate script refused the rendition';
  return message ? { status: 'failed', message, unexpected: actual } : { status: 'passed' };
}
