import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { stringify } from 'yaml';
import type { Workers } from '../../services/runner/workers/index.js';
import { OpenRenditions } from '../../shared/processes/worker.js';
import type { RenditionRequest } from '../../shared/protocol/request.js';
import type { RenditionResult } from '../../shared/protocol/task.js';
import { taskFor, type RunOptions } from './run-worker.js';
import { scratch } from './scratch.js';

/** Writes files, by their paths, into a new folder or the given one. */
export function writeFiles(files: Record<string, string | Buffer>, folder = scratch()) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

export const manifestOf = (actions: Record<string, object>) =>
  stringify({ packages: { __APP_PACKAGE__: { actions } } });

/** Runs renditions through the worker that the first of them selects, as a runner would. */
export async function render(
  workers: Workers,
  path: string | undefined,
  renditions: RenditionRequest[],
  options: RunOptions = {},
) {
  const { signal = new AbortController().signal } = options;
  const task = taskFor(path, renditions, options);
  const outcome = { results: [] as RenditionResult[], log: '', error: undefined as unknown };
  try {
    const worker = await workers.select(renditions[0], signal);
    if (task.source && !worker.needsDownload) delete task.source.file;
    const open = new OpenRenditions(task.renditions, (result) => (outcome.results[result.index] = result));
    await worker.render(task, { open, log: (text) => (outcome.log += text), signal });
  } catch (error) {
    outcome.error = error;
  }
  return outcome;
}

/** A killed process that nobody has collected yet counts as ended. */
export function isRunning(pid: number) {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || !/^State:\s*Z/m.test(readFileSync(`/proc/${pid}/status`, 'utf8'));
  } catch {
    return false;
  }
}

/** Installs the dependencies of a folder that has a package.json of its own, unless that has been done. */
export async function installOnDemand(folder: string) {
  const [lock, stamp] = [join(folder, 'package-lock.json'), join(folder, 'node_modules/.package-lock.json')];
  if (Object.keys(JSON.parse(readFileSync(lock, 'utf8')).packages).length === 1) return;
  if (existsSync(stamp) && statSync(stamp).mtimeMs >= statSync(lock).mtimeMs) return;
  // `npm test` passes its own settings down, its prefix among them.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_config_(local_)?prefix$/.test(name)),
  );
  const flags = ['--ignore-scripts', '--no-audit', '--no-fund', '--prefer-offline'];
  await promisify(execFile)('npm', ['ci', ...flags], { cwd: folder, env });
}
