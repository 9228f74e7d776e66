import { readdir, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { Logger } from 'pino';
import { every } from '../../every.js';
import { GenericError } from '../../protocol/errors.js';
import { isBuiltInName, type Worker } from '../worker.js';
import { type ActionCaller, mayCall } from './callers.js';
import type { Action } from './project.js';
import { hostAction, type HostedAction, type HostingOptions, type Invocation } from './hosted-action.js';

const watchPauseMs = 300;

export interface ProjectsOptions extends HostingOptions {
  directories: string[];
  watch?: boolean;
  logger?: Pick<Logger, 'info' | 'error'>;
}

/** The actions of the operator's worker projects, by name. To a caller that may not call it, an action does not exist. */
export interface HostedProjects {
  /** For the operator's eyes only. */
  allNames(): string[];
  names(caller: ActionCaller): string[];
  worker(name: string, caller: ActionCaller, signal: AbortSignal): Promise<Worker>;
  /** Calls a plain function for a workflow. */
  invoke: (name: string, input: unknown, signal: AbortSignal) => Promise<Invocation>;
  close(): Promise<void>;
}

function checkNames(actions: Action[]): void {
  const declaredIn = new Map<string, string>();
  for (const { name, manifest } of actions) {
    if (isBuiltInName(name)) throw new Error(`${manifest}: the name ${name} belongs to a built-in worker`);
    const other = declaredIn.get(name);
    if (other) throw new Error(`Two workers are named ${name}: in ${other} and in ${manifest}`);
    declaredIn.set(name, manifest);
  }
}

/** A change of dependencies shows in the lock file. */
const ignored = /^(node_modules|build|test|\.(?!env$).*)$/;

/**
 * A text that changes whenever a file of the project does. Polling it works alike on every system and in a container's
 * mounted folder, and unlike a recursive `fs.watch` on Linux it need not walk node_modules.
 */
async function fingerprintOf(folder: string): Promise<string> {
  const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
  const lines = entries
    .filter(({ name }) => !ignored.test(name))
    .map(async (entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return fingerprintOf(path);
      const stats = await stat(path).catch(() => undefined);
      return `${path} ${stats?.size ?? ''} ${stats?.ctimeMs ?? ''}\n`;
    });
  return (await Promise.all(lines)).join('');
}

export async function hostProjects(options: ProjectsOptions): Promise<HostedProjects> {
  const { environment, logger } = options;
  const hosted = new Map<string, HostedAction>();
  const draining = new Set<HostedAction>();
  const closing = new AbortController();

  /** Changes nothing unless the whole project is sound. */
  async function load(root: string): Promise<void> {
    const { readProject } = await import('./project.js');
    const actions = await readProject(root, environment);
    const current = [...hosted.values()];
    checkNames([...current.map(({ action }) => action).filter((action) => action.root !== root), ...actions]);
    for (const old of current.filter(({ action }) => action.root === root)) {
      hosted.delete(old.action.name);
      draining.add(old);
      void old.drain().then(() => draining.delete(old));
    }
    for (const action of actions) hosted.set(action.name, hostAction(action, options));
  }

  function watch(root: string, fingerprint: string): Promise<void> {
    const reloadIfChanged = async (): Promise<void> => {
      const previous = fingerprint;
      fingerprint = await fingerprintOf(root);
      if (fingerprint === previous) return;
      await load(root);
      logger?.info({ project: root }, 'Reloaded the worker project');
    };
    const report = (error: unknown) => logger?.error({ err: error, project: root }, 'Kept the earlier worker project');
    return every(watchPauseMs, reloadIfChanged, report, closing.signal);
  }

  const names = (caller: ActionCaller): string[] =>
    [...hosted.values()].flatMap(({ action }) => (mayCall(action.callers, caller) ? action.name : []));

  function find(name: string, caller: ActionCaller): HostedAction {
    const found = hosted.get(name);
    if (found && mayCall(found.action.callers, caller)) return found;
    const visible = names(caller);
    const known = visible.length ? `the hosted workers are ${visible.join(', ')}` : 'no worker is hosted';
    // A URL that lacks its scheme comes here too, and its query may hold a key.
    throw new GenericError(`There is no worker named ${name.replace(/\?.*/s, '')}; ${known}`);
  }

  const roots = [...new Set(options.directories.map((directory) => resolve(directory)))];
  // Taken before loading, so that an edit during the load is seen afterwards.
  const fingerprints = options.watch ? await Promise.all(roots.map(fingerprintOf)) : [];
  for (const root of roots) await load(root);
  const watching = options.watch ? roots.map((root, index) => watch(root, fingerprints[index] ?? '')) : [];

  return {
    allNames: () => [...hosted.keys()],
    names,
    worker: async (name, caller, signal) => ({
      ...(await find(name, caller).asWorker(signal)),
      // The project may be reloaded while the source downloads.
      render: async (task, listener) => (await find(name, caller).asWorker(listener.signal)).render(task, listener),
    }),
    invoke: async (name, input, signal) => find(name, 'workflows').invoke(input, signal),
    async close() {
      closing.abort();
      await Promise.all(watching);
      await Promise.all([...hosted.values(), ...draining].map((action) => action.close()));
    },
  };
}
