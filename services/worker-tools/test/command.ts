import { isProject } from '../../../shared/processes/hosted/project.js';
import { countOf, testProject, type CaseReport, type TestOptions } from './index.js';

interface TestFlags extends Pick<TestOptions, 'findSandbox'> {
  project?: string;
  action?: string;
  updateRenditions: boolean;
}

/** Those of Adobe's `test-worker`, and the shell's own for Ctrl-C. */
const exitCodes = { passed: 0, failed: 1, error: 2, setup: 3, interrupted: 130 };
const shownLogLines = 15;

function print({ status, worker, name, seconds, message, log }: CaseReport): void {
  console.log(`${status.padEnd(8)}${worker}/${name} (${Math.round(seconds * 1000)} ms)`);
  const wentWrong = status === 'failed' || status === 'error';
  const output = wentWrong && log ? log.trimEnd().split('\n').slice(-shownLogLines) : [];
  if (message) console.log(`        ${message}`);
  for (const line of output) console.log(`        | ${line}`);
}

function summarize(reports: CaseReport[]): number {
  const [failed, errors] = [countOf(reports, 'failed'), countOf(reports, 'error')];
  const others = { errors, updated: countOf(reports, 'updated'), skipped: countOf(reports, 'skipped') };
  const rest = Object.entries(others).map(([word, count]) => (count ? `, ${count} ${word}` : ''));
  console.log(`\n${countOf(reports, 'passed')} passed, ${failed} failed${rest.join('')}`);
  if (errors) return exitCodes.error;
  return failed ? exitCodes.failed : exitCodes.passed;
}

/** Gives the exit code. */
export async function testWorkers(argument: string | undefined, flags: TestFlags): Promise<number> {
  const namesProject = argument !== undefined && !flags.project && isProject(argument);
  const interrupted = new AbortController();
  process.once('SIGINT', () => interrupted.abort());
  try {
    const reports = await testProject({
      directory: namesProject ? argument : (flags.project ?? '.'),
      cases: namesProject ? undefined : argument,
      action: flags.action,
      update: flags.updateRenditions,
      environment: process.env,
      findSandbox: flags.findSandbox,
      signal: interrupted.signal,
      onCase: print,
    });
    return summarize(reports);
  } catch (error) {
    if (interrupted.signal.aborted) return exitCodes.interrupted;
    console.error(`error: ${(error as Error).message}`);
    return exitCodes.setup;
  }
}
