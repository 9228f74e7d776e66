import { existsSync, statSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { basename, dirname, extname, join } from 'node:path';
import type { RenditionRequest } from '../../../shared/protocol/request.js';
import { parseJsonFile } from '../../../shared/text/json.js';
import type { Action } from '../../../shared/processes/hosted/project.js';

/** A folder under `test/asset-compute/<worker>/`. */
export interface TestCase {
  folder: string;
  /** The source's file name. A case without one is skipped. */
  source?: string;
  instructions: RenditionRequest;
  errorReason?: string;
  /** The paths of the expected rendition and of the script that compares with it. */
  expected?: string;
  validate?: string;
  /** By host name. */
  mockFiles: Map<string, string>;
}

/** Links are followed: cases often share their files and scripts that way. */
const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;

export async function foldersIn(parent: string): Promise<string[]> {
  const names = isFolder(parent) ? await readdir(parent) : [];
  return names
    .filter((name) => !name.startsWith('.'))
    .sort()
    .map((name) => join(parent, name))
    .filter(isFolder);
}

/** Where an action's cases may lie: beside its manifest, and at the project's root. */
export function testRootsOf({ manifest, root }: Action): string[] {
  return [...new Set([dirname(manifest), root])].map((folder) => join(folder, 'test', 'asset-compute'));
}

export async function readJsonFile(path: string): Promise<{ value: unknown; text: string }> {
  try {
    return parseJsonFile(await readFile(path));
  } catch (error) {
    throw new Error(`${basename(path)}: ${(error as Error).message}`, { cause: error });
  }
}

async function readParams(path: string): Promise<RenditionRequest> {
  const params = existsSync(path) ? (await readJsonFile(path)).value : {};
  if (typeof params !== 'object' || !params || Array.isArray(params))
    throw new Error('params.json must hold an object');
  return params as RenditionRequest;
}

export async function readCase(folder: string): Promise<TestCase> {
  const names = (await readdir(folder)).sort();
  const link = names.find((name) => /^(file|rendition)\b.*\.link$/.test(name));
  if (link) throw new Error(`${link} points to a file in S3, which tests do not fetch: put the file itself there`);

  const { errorReason, ...instructions } = await readParams(join(folder, 'params.json'));
  const expected = names.find((name) => /^rendition(\.|$)/.test(name));
  if (errorReason !== undefined && typeof errorReason !== 'string') throw new Error('errorReason must be a string');
  if (errorReason && expected) throw new Error(`The case expects both an errorReason and ${expected}`);
  if (expected && extname(expected)) instructions.fmt ??= extname(expected).slice(1);

  const mocks = names.filter((name) => /^mock-.+\.json$/.test(name));
  return {
    folder,
    source: names.find((name) => name.startsWith('file')),
    instructions,
    errorReason,
    expected: expected && join(folder, expected),
    validate: names.includes('validate') ? join(folder, 'validate') : undefined,
    mockFiles: new Map(
      mocks.map((name) => [name.slice('mock-'.length, -'.json'.length).toLowerCase(), join(folder, name)]),
    ),
  };
}
