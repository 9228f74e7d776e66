import { existsSync } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { decodeText } from '../../../shared/text/decode.js';
import { UsageError } from '../options.js';

export interface Input {
  /** The path to show. */
  path: string;
  /** The path to open, which need not be UTF-8. */
  file: Buffer;
  /** The folder that its renditions go to. */
  out: string;
}

/** A path with one Latin-1 character for each byte, so that `node:path` can work on names that are not UTF-8. */
type RawPath = string;

const rawOf = (text: string): RawPath => Buffer.from(text).toString('latin1');
const bytesOf = (path: RawPath): Buffer => Buffer.from(path, 'latin1');
/** Each name may have an encoding of its own. */
const textOf = (path: RawPath): string => path.replace(/[^/]+/g, (name) => decodeText(bytesOf(name)));

/** What systems leave in folders, and nobody means as an asset. */
const clutter = [
  /^\./,
  // Windows, and the lock files of Office.
  /^((eh)?thumbs(_vista)?\.db|desktop\.ini|\$recycle\.bin|system volume information|~\$.*)$/i,
  /^RECYCLER$/,
  // macOS, its file servers, and Linux.
  /^(__MACOSX|Icon\r|Network Trash Folder|Temporary Items|TheVolumeSettingsFolder|lost\+found)$/,
  // Synology, QNAP and NetApp.
  /^(@(eaDir|tmp|sharebin|sharesnap|Recycle|Recently-Snapshot|Transcode|__thumb)|#recycle|[#~]snapshot)$/i,
  /@Syno(EAStream|Resource)$/,
];

const isClutter = (name: string): boolean => clutter.some((pattern) => pattern.test(name));

async function* filesBelow(folder: RawPath, relative: RawPath, seen: Set<RawPath>): AsyncGenerator<RawPath> {
  const real = await realpath(bytesOf(join(folder, relative)), 'latin1');
  // A link may lead back up the tree.
  if (seen.has(real)) return;
  seen.add(real);
  for (const name of (await readdir(bytesOf(real), 'latin1')).sort().filter((it) => !isClutter(it))) {
    const facts = await stat(bytesOf(join(real, name))).catch(() => undefined);
    if (facts?.isDirectory()) yield* filesBelow(folder, join(relative, name), seen);
    // A broken link stays in the list, so that it is reported.
    else if (!facts || facts.isFile()) yield join(relative, name);
  }
}

/** Node gives an argument with U+FFFD for each byte that is not UTF-8. This finds the paths that it may stand for. */
async function pathsMeantBy(argument: string): Promise<RawPath[]> {
  if (!argument.includes('\uFFFD') || existsSync(argument)) return [rawOf(argument)];
  const found = [];
  for (const folder of await pathsMeantBy(dirname(argument))) {
    const names = await readdir(bytesOf(folder), 'latin1').catch(() => []);
    const alike = names.filter((name) => bytesOf(name).toString() === basename(argument));
    found.push(...alike.sort().map((name) => join(folder, name)));
  }
  return found;
}

/** A shell's `*` gives the same argument once for each of the names that look alike. */
async function rawPathsOf(args: string[]): Promise<RawPath[]> {
  const paths = [];
  for (const [index, argument] of args.entries()) {
    const meant = await pathsMeantBy(argument);
    const countIn = (some: string[]): number => some.filter((it) => it === argument).length;
    if (meant.length > 1 && meant.length !== countIn(args)) {
      throw new UsageError(`${argument} is not UTF-8, and may mean ${meant.length} files. Name their folder instead`);
    }
    paths.push(meant[meant.length > 1 ? countIn(args.slice(0, index)) : 0] ?? rawOf(argument));
  }
  return paths;
}

/** One file's renditions go straight into `out`. Otherwise each file gets a folder there, under its own path and name. */
export async function findInputs(paths: string[], out: string): Promise<Input[]> {
  const found: { path: RawPath; name: string }[] = [];
  const inputOf = (path: RawPath, folder: string): Input => ({ path: textOf(path), file: bytesOf(path), out: folder });
  const outFolder = await realpath(out, 'latin1').catch(() => rawOf(resolve(out)));
  for (const path of await rawPathsOf(paths)) {
    const facts = await stat(bytesOf(path)).catch((error: unknown) => {
      const { code, message } = error as NodeJS.ErrnoException;
      throw new UsageError(code === 'ENOENT' ? `There is no file or folder at ${textOf(path)}` : message);
    });
    if (!facts.isDirectory()) {
      if (paths.length === 1) return [inputOf(path, out)];
      found.push({ path, name: textOf(basename(path)) });
      continue;
    }
    if ((await realpath(bytesOf(path), 'latin1')) === outFolder)
      throw new UsageError(`--out must not be the folder that is read, ${textOf(path)}`);
    for await (const name of filesBelow(path, '', new Set([outFolder])))
      found.push({ path: join(path, name), name: textOf(name) });
  }
  if (!found.length) throw new UsageError(`There are no files in ${paths.join(', ')}`);

  // Compared without case, since some disks do not tell the difference.
  const taken = new Set<string>();
  return found.map(({ path, name }) => {
    let free = name;
    for (let copy = 2; taken.has(free.toLowerCase()); copy++) free = `${name} (${copy})`;
    taken.add(free.toLowerCase());
    return inputOf(path, join(out, free));
  });
}

/** Refuses, before any work, a run that would write over one of its sources or needs a folder where a file is. */
export async function checkOutputs(inputs: Input[], out: string, names: string[]): Promise<void> {
  const factsOf = (path: string | Buffer) => stat(path, { bigint: true }).catch(() => undefined);
  const identityOf = async (path: string | Buffer) =>
    factsOf(path).then((facts) => facts && `${facts.dev} ${facts.ino}`);
  const sources = new Set<string | undefined>();
  for (const { path, file } of inputs) sources.add((await identityOf(file)) ?? path);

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
