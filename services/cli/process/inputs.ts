import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { UsageError } from '../options.js';

export interface Input {
  path: string;
  /** The folder that its renditions go to. */
  out: string;
}

/** What systems leave in folders, and nobody means as an asset. */
const isClutter = (name: string): boolean => name.startsWith('.') || /^(thumbs\.db|desktop\.ini)$/i.test(name);

async function* filesBelow(folder: string, relative: string, seen: Set<string>): AsyncGenerator<string> {
  const real = await realpath(join(folder, relative));
  // A link may lead back up the tree.
  if (seen.has(real)) return;
  seen.add(real);
  for (const name of (await readdir(real)).sort().filter((it) => !isClutter(it))) {
    const facts = await stat(join(real, name)).catch(() => undefined);
    if (facts?.isDirectory()) yield* filesBelow(folder, join(relative, name), seen);
    // A broken link stays in the list, so that it is reported.
    else if (!facts || facts.isFile()) yield join(relative, name);
  }
}

/** One file's renditions go straight into `out`. Otherwise each file gets a folder there, under its own path and name. */
export async function findInputs(paths: string[], out: string): Promise<Input[]> {
  const found: { path: string; name: string }[] = [];
  const outFolder = await realpath(out).catch(() => resolve(out));
  for (const path of paths) {
    const facts = await stat(path).catch((error: unknown) => {
      const { code, message } = error as NodeJS.ErrnoException;
      throw new UsageError(code === 'ENOENT' ? `There is no file or folder at ${path}` : message);
    });
    if (!facts.isDirectory()) {
      if (paths.length === 1) return [{ path, out }];
      found.push({ path, name: basename(path) });
      continue;
    }
    if ((await realpath(path)) === outFolder)
      throw new UsageError(`--out must not be the folder that is read, ${path}`);
    for await (const name of filesBelow(path, '', new Set([outFolder]))) found.push({ path: join(path, name), name });
  }
  if (!found.length) throw new UsageError(`There are no files in ${paths.join(', ')}`);

  // Compared without case, since some disks do not tell the difference.
  const taken = new Set<string>();
  return found.map(({ path, name }) => {
    let free = name;
    for (let copy = 2; taken.has(free.toLowerCase()); copy++) free = `${name} (${copy})`;
    taken.add(free.toLowerCase());
    return { path, out: join(out, free) };
  });
}

/** Refuses, before any work, a run that would write over one of its sources or needs a folder where a file is. */
export async function checkOutputs(inputs: Input[], out: string, names: string[]): Promise<void> {
  const factsOf = (path: string) => stat(path, { bigint: true }).catch(() => undefined);
  const identityOf = async (path: string) => factsOf(path).then((facts) => facts && `${facts.dev} ${facts.ino}`);
  const sources = new Set<string | undefined>();
  for (const { path } of inputs) sources.add((await identityOf(path)) ?? path);

  for (const folder of new Set([out, ...inputs.map((input) => input.out)])) {
    const facts = await factsOf(folder);
    if (!facts) continue;
    if (!facts.isDirectory())
      throw new UsageError(`${folder} is a file, where a folder of renditions would go. Choose another --out.`);
    for (const path of names.map((name) => join(folder, name))) {
      if (sources.has(await identityOf(path)))
        throw new UsageError(`A rendition would replace the source ${path}. Choose another --out.`);
    }
  }
}
