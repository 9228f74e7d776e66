import { copyFile, mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, extname, join, relative } from 'node:path';
import { compileGlob } from '../../../shared/text/glob.js';
import { failureOf } from '../../../shared/protocol/errors.js';
import { readProject, type Action } from '../../../shared/processes/hosted/project.js';
import type { Sandbox } from '../../../shared/processes/sandbox/types.js';
import { foldersIn, readCase, testRootsOf } from './find-cases.js';
import { judge, type Verdict } from './judge.js';
import { writeReports, type CaseReport } from './reports.js';
import { runWorker, type CaseRun } from './run-worker.js';

export { countOf, type CaseReport } from './reports.js';

const maxLogLength = 1024 ** 2;

export interface TestOptions {
  directory: string;
  /** A glob for the names of the cases to run. */
  cases?: string;
  action?: string;
  /** Replaces an expected rendition that differs, and writes one that is missing. */
  update?: boolean;
  environment: NodeJS.ProcessEnv;
  /** Called only if an action asks for the sandbox. */
  findSandbox?: () => Promise<Sandbox | undefined>;
  signal: AbortSignal;
  onCase: (report: CaseReport) => void;
}

const failedFolderOf = ({ root, name }: Action): string => join(root, 'build', 'test-worker', name, 'failed');

async function verdictOf(folder: string, run: CaseRun, update: boolean | undefined): Promise<Verdict> {
  const testCase = await readCase(folder);
  if (!testCase.source) return { status: 'skipped', message: 'it has no source, which is a file named file.*' };
  const { unexpected, ...verdict } = await judge(testCase, await runWorker(testCase, run), run);
  if (!unexpected) return verdict;

  const name = `rendition${extname(unexpected)}`;
  if (update) {
    await copyFile(unexpected, testCase.expected ?? join(folder, name));
    return { status: 'updated' };
  }
  const kept = join(failedFolderOf(run.action), basename(folder));
  await mkdir(kept, { recursive: true });
  await copyFile(unexpected, join(kept, name));
  return { ...verdict, message: `${verdict.message ?? ''}. See ${relative(run.action.root, join(kept, name))}` };
}

async function runCase(action: Action, folder: string, options: TestOptions, sandbox?: Sandbox): Promise<CaseReport> {
  const { environment, signal, update } = options;
  const began = performance.now();
  const directory = await mkdtemp(join(tmpdir(), 'renditor-case-'));
  let log = '';
  const run = {
    action,
    directory,
    environment,
    sandbox,
    signal,
    log: (text: string) => (log = (log + text).slice(-maxLogLength)),
  };
  const verdict = await verdictOf(folder, run, update).catch((error: unknown): Verdict => ({
    status: 'error',
    message: failureOf(error).errorMessage,
  }));
  await rm(directory, { recursive: true, force: true, maxRetries: 3 });
  signal.throwIfAborted();
  return { ...verdict, worker: action.name, name: basename(folder), seconds: (performance.now() - began) / 1000, log };
}

/** A misspelt folder would otherwise never run, and nobody would notice. */
async function checkFolderNames(actions: Action[]): Promise<void> {
  const folders = await Promise.all([...new Set(actions.flatMap(testRootsOf))].map(foldersIn));
  const stray = folders.flat().find((folder) => !actions.some(({ name }) => name === basename(folder)));
  if (stray) throw new Error(`${stray} is named after no action; there are ${actions.map((it) => it.name).join(', ')}`);
}

/** Runs a project's `test/asset-compute/<worker>/<case>/` folders. Rejects when the project itself is faulty. */
export async function testProject(options: TestOptions): Promise<CaseReport[]> {
  const actions = await readProject(options.directory, options.environment);
  const chosen = actions.filter(({ name }) => name === (options.action ?? name));
  if (!chosen.length) throw new Error(`The project has no action named ${options.action ?? ''}`);
  if (!options.action) await checkFolderNames(actions);

  const sandbox = chosen.some(({ sandboxed }) => sandboxed) ? await options.findSandbox?.() : undefined;
  const isWanted = compileGlob(options.cases ?? '*', 'shell');
  const all: CaseReport[] = [];
  for (const action of chosen) {
    await rm(failedFolderOf(action), { recursive: true, force: true });
    const folders = await Promise.all(testRootsOf(action).map((root) => foldersIn(join(root, action.name))));
    const reports: CaseReport[] = [];
    for (const folder of folders.flat().filter((folder) => isWanted(basename(folder)))) {
      const report = await runCase(action, folder, options, sandbox);
      options.onCase(report);
      reports.push(report);
    }
    if (reports.length) await writeReports(action.root, action.name, reports);
    all.push(...reports);
  }
  if (!all.length)
    throw new Error(`No case matches test/asset-compute/${options.action ?? '*'}/${options.cases ?? '*'}`);
  return all;
}
