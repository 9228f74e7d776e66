import { existsSync, statSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { basename, isAbsolute, join, normalize, resolve } from 'node:path';
import { decodeUnicode } from '../../text/decode.js';
import { compileGlob, splitGlob } from '../../text/glob.js';
import type { IncludedFile } from '../messages.js';

const indexFiles = ['js', 'ts', 'mjs', 'mts', 'cjs', 'cts'].map((extension) => `index.${extension}`);

const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile();

async function mainOfPackage(folder: string): Promise<string[]> {
  const file = join(folder, 'package.json');
  if (!isFile(file)) return [];
  const { main } = JSON.parse(decodeUnicode(await readFile(file))) as { main?: unknown };
  return typeof main === 'string' ? [main, `${main}.js`] : [];
}

/** The file that an action's `function` means: itself, or the entry of the folder that it names. */
export async function entryFileOf(path: string): Promise<string> {
  if (path.endsWith('.zip')) throw new Error(`its function is a zip file; name the unpacked source instead`);
  if (isFile(path)) return path;
  const entry = [...(await mainOfPackage(path)), ...indexFiles].map((name) => join(path, name)).find(isFile);
  if (!entry) throw new Error(`its function, ${path}, ${existsSync(path) ? 'holds no index file' : 'does not exist'}`);
  return entry;
}

/** Each file that the glob matches goes, by its own name, into the destination folder. */
export async function includedFiles(from: string, glob: string, destination = ''): Promise<IncludedFile[]> {
  if (isAbsolute(destination) || normalize(destination).startsWith('..')) {
    throw new Error(`the destination of its include, ${destination}, lies outside the action`);
  }
  const { base, glob: pattern } = splitGlob(glob);
  const root = resolve(from, base);
  const matches = compileGlob(pattern || '**', 'shell');
  const names = isFile(root) ? [''] : await readdir(root, { recursive: /\/|\*\*|^$/.test(pattern) }).catch(() => []);
  return names
    .filter((name) => name === '' || matches(name))
    .map((name) => join(root, name))
    .filter(isFile)
    .map((path) => ({ from: path, to: join(destination, basename(path)) }));
}
