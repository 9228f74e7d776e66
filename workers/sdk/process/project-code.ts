import { existsSync } from 'node:fs';
import { cp, mkdir, readdir, readFile, symlink } from 'node:fs/promises';
import Module, { createRequire, register } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isSdkName, resolve } from './alias-hooks.js';
import sdk from './aliased.js';
import type { IncludedFile } from '../../../shared/processes/messages.js';

interface Loaders {
  _load: (request: string, ...rest: unknown[]) => unknown;
  /** From Node 22.15 on. */
  registerHooks?: (hooks: { resolve: typeof resolve }) => void;
}

function aliasTheSdk(): void {
  const loaders = Module as unknown as Loaders;
  // Node 20 has no public hook for `require`.
  const load = loaders._load;
  loaders._load = (request, ...rest) => (isSdkName(request) ? sdk : load.call(Module, request, ...rest));
  if (loaders.registerHooks) loaders.registerHooks({ resolve });
  else register('./alias-hooks.js', import.meta.url);
}

/** Adobe bundles actions, so their `import` may leave out extensions and mix with `require`, as tsx also allows. */
async function needsCompiling(file: string): Promise<boolean> {
  return /\.[cm]?tsx?$/.test(file) || /^\s*(import\s*[\w{*'"]|export\s)/m.test(await readFile(file, 'utf8'));
}

async function registerCompiler(): Promise<void> {
  const [commonJs, esm] = await Promise.all([import('tsx/cjs/api'), import('tsx/esm/api')]);
  commonJs.register();
  esm.register();
}

/** Node's own rule: by the extension, or else by the nearest package.json. */
async function isModule(file: string): Promise<boolean> {
  if (/\.[cm][jt]s$/.test(file)) return /\.m[jt]s$/.test(file);
  for (let folder = dirname(file); ; folder = dirname(folder)) {
    const text = await readFile(join(folder, 'package.json'), 'utf8').catch(() => undefined);
    if (text !== undefined || folder === dirname(folder)) return /"type"\s*:\s*"module"/.test(text ?? '');
  }
}

/**
 * Moves this process into a temporary folder that shows what a deployed action would hold: the included files and those
 * beside its entry. What the worker creates there goes with the process, and never into the project.
 */
async function enterWorkingDirectory(entryFile: string, included: IncludedFile[]): Promise<void> {
  const directory = join(tmpdir(), 'action');
  const siblings = (await readdir(dirname(entryFile))).map((to) => ({ from: join(dirname(entryFile), to), to }));
  // Included files come first: a folder that is a link into the project must not receive them.
  for (const { from, to } of [...included, ...siblings]) {
    const path = join(directory, to);
    if (existsSync(path)) continue;
    await mkdir(dirname(path), { recursive: true });
    // Windows allows links only to privileged users.
    await symlink(from, path, 'junction').catch(() => cp(from, path, { recursive: true }));
  }
  process.chdir(directory);
}

/** Loads a project's entry file, in CommonJS, ESM or TypeScript. A process does this once. */
export async function loadProjectFile(file: string, included: IncludedFile[]): Promise<unknown> {
  // The compiler reads tsconfig.json from the working directory, which is still the project's root.
  if (await needsCompiling(file)) await registerCompiler();
  // The hooks that are registered last are asked first.
  aliasTheSdk();
  await enterWorkingDirectory(file, included);
  process.setSourceMapsEnabled(true);
  return (await isModule(file)) ? import(pathToFileURL(file).href) : createRequire(file)(file);
}
