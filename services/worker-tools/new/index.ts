import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { distPath } from '../../../shared/package.js';
import { isBuiltInName } from '../../../shared/processes/worker.js';
import { projectFiles } from './template.js';

/** The SDK's declarations with those that they import, so that the project needs no `renditor` from a registry. */
async function declarationFiles(): Promise<Record<string, string>> {
  const files: Record<string, string> = {};
  const wanted = new Set([join('workers', 'sdk', 'index.d.ts')]);
  for (const path of wanted) {
    const built = distPath(path);
    if (!existsSync(built)) continue;
    const text = await readFile(built, 'utf8');
    files[join('types', path)] = text;
    for (const [, imported = ''] of text.matchAll(/["'](\.\.?\/[^"']+)\.js["']/g)) {
      wanted.add(join(dirname(path), `${imported}.d.ts`));
    }
  }
  return files;
}

function checkName(name: string): void {
  if (isBuiltInName(name))
    throw new Error(`${name} is the name of a built-in worker; choose another with --worker-name`);
  if (!/^[a-z\d][\w-]{0,63}$/i.test(name)) {
    throw new Error(`"${name}" cannot name a worker: choose up to 64 letters, digits, - and _ with --worker-name`);
  }
}

export async function newProject(directory: string, name = basename(resolve(directory))): Promise<void> {
  checkName(name);
  const present = existsSync(directory) ? await readdir(directory) : [];
  if (present.some((entry) => entry !== '.git')) throw new Error(`${resolve(directory)} is not empty`);

  for (const [path, text] of Object.entries({ ...projectFiles(name), ...(await declarationFiles()) })) {
    await mkdir(dirname(join(directory, path)), { recursive: true });
    await writeFile(join(directory, path), text, { flag: 'wx' });
  }
  console.log(`Made the worker ${name} in ${resolve(directory)}. In that folder:

  renditor workers test               runs its test cases
  renditor serve --workers . --watch  hosts it for renditions with "worker": "${name}"`);
}
