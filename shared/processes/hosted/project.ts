import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { Entry } from '../messages.js';
import { parseDotenv } from './dotenv.js';
import { entryFileOf, includedFiles } from './files.js';
import { resolveInputs, type Variables } from './inputs.js';
import { readManifest, type Declaration } from './manifest.js';

const manifestNames = ['app.config.yaml', 'app.config.yml', 'manifest.yml', 'manifest.yaml'];

/** One action of a project, ready to be run. */
export interface Action {
  name: string;
  packageName: string;
  /** The project's folder. */
  root: string;
  /** The file that declares it. */
  manifest: string;
  entry: Entry;
  inputs: Record<string, unknown>;
  /** The values that the inputs took from the environment or `.env`. */
  secrets: string[];
  /** Who may call. Undefined means everybody. */
  callers?: string[];
  /** The manifest asks for the sandbox. */
  sandboxed: boolean;
  timeoutMs: number;
  memoryMb: number;
  formatSwap: boolean;
}

const manifestsIn = (folder: string): string[] =>
  manifestNames.map((name) => join(folder, name)).filter((file) => existsSync(file));

export const isProject = (folder: string): boolean => manifestsIn(folder).length > 0;

async function readDotenv(file: string): Promise<Record<string, string>> {
  if (!existsSync(file)) return {};
  try {
    return parseDotenv(await readFile(file));
  } catch (error) {
    throw new Error(`${file}: ${(error as Error).message}`, { cause: error });
  }
}

async function actionOf(declared: Declaration, root: string, variables: Variables): Promise<Action> {
  const { name, packageName, manifest, limits } = declared;
  const folder = dirname(manifest);
  try {
    const file = await entryFileOf(resolve(folder, declared.function));
    const included = await Promise.all((declared.include ?? []).map(([glob, to]) => includedFiles(folder, glob, to)));
    return {
      name,
      packageName,
      root,
      manifest,
      entry: { file, exportName: declared.main, project: { included: included.flat() } },
      ...resolveInputs(declared.inputs ?? {}, variables),
      callers: declared.callers,
      sandboxed: declared.annotations?.['renditor-sandbox'] ?? false,
      timeoutMs: limits?.timeout ?? 60_000,
      memoryMb: limits?.memorySize ?? limits?.memory ?? 256,
      formatSwap: declared.annotations?.['renditor-format-swap'] ?? false,
    };
  } catch (error) {
    throw new Error(`${manifest}: action ${name}: ${(error as Error).message}`, { cause: error });
  }
}

/** The actions of the worker project in a folder. None of its code runs. */
export async function readProject(directory: string, environment: NodeJS.ProcessEnv): Promise<Action[]> {
  const root = resolve(directory);
  if (!existsSync(root)) throw new Error(`The worker project ${root} does not exist`);
  const manifests = manifestsIn(root);
  if (!manifests.length) throw new Error(`${root} is no worker project: it has no manifest.yml or app.config.yaml`);

  const variables = { environment, dotenv: await readDotenv(join(root, '.env')) };
  for (const manifest of manifests) {
    const declared = await readManifest(manifest);
    if (declared.length) return Promise.all(declared.map((action) => actionOf(action, root, variables)));
  }
  throw new Error(`${manifests.join(' and ')}: no action is declared under packages.<name>.actions`);
}
