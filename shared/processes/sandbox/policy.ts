// Decides which files a sandboxed process sees. Both kinds of sandbox apply the same policy.
import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { basename, delimiter, dirname, isAbsolute, join, resolve, sep } from 'node:path';
import { distPath, packageRoot } from '../../package.js';
import type { Grants, Policy, SandboxPaths } from './types.js';

const under = (folder: string, names: string[]): string[] => names.map((name) => join(folder, name));

const libraryFolders = ['lib', 'lib32', 'lib64', 'libexec'];

/** Applications and their secrets also live in /usr/src, /usr/local/etc, /opt and /etc, so none of those is shown whole. */
const systemPaths = [
  ...['/', '/usr', '/usr/local'].flatMap((prefix) => under(prefix, ['bin', 'sbin', 'share', ...libraryFolders])),
  ...['/nix/store', '/gnu/store', '/snap', '/home/linuxbrew/.linuxbrew', '/usr/local/etc/fonts'],
  ...under('/etc', ['ld.so.cache', 'alternatives', 'localtime', 'passwd', 'group', 'nsswitch.conf', 'ssl/openssl.cnf']),
  ...under('/etc', ['fonts', 'ghostscript', 'libreoffice', 'papersize', 'perl', 'ImageMagick-6', 'ImageMagick-7']),
  ...under('/var', ['cache/fontconfig', 'lib/ghostscript', 'lib/libreoffice', 'spool/libreoffice']),
  // Libraries size their thread pools and heaps by these.
  ...['/sys/devices/system/cpu', '/sys/fs/cgroup'],
];

const networkPaths = [
  ...under('/etc', ['hosts', 'host.conf', 'resolv.conf', 'gai.conf', 'services', 'protocols']),
  ...under('/etc', ['ssl/certs', 'ssl/cert.pem', 'ca-certificates', 'pki/tls/certs', 'pki/ca-trust']),
];

/** The variables that name program files, fonts or certificates. */
const pathVariables =
  /^(PATH|LD_PRELOAD|LD_LIBRARY_PATH|GS_LIB|GS_FONTPATH|PERL5LIB|FONTCONFIG_(FILE|PATH)|NODE_EXTRA_CA_CERTS|SSL_CERT_(FILE|DIR))$/;

export const isInside = (path: string, folder: string): boolean =>
  path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);

/** Gives an empty list for a path that does not exist. */
function realPathOf(path: string): string[] {
  try {
    return [realpathSync.native(path)];
  } catch {
    return [];
  }
}

function entriesOf(folder: string) {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

const withAncestors = (path: string): string[] =>
  path === dirname(path) ? [path] : [path, ...withAncestors(dirname(path))];

/** The folders in which Node looks for the packages that code in `folder` imports. */
const moduleFolders = (folder: string): string[] =>
  realPathOf(folder)
    .flatMap(withAncestors)
    .map((ancestor) => join(ancestor, 'node_modules'));

const linksIn = (folder: string): string[] =>
  entriesOf(folder).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isSymbolicLink()) return [path];
    return entry.name.startsWith('@') ? linksIn(path) : [];
  });

/** The packages that code in `root` can import: its own, hoisted ones, and linked ones with their dependencies. */
function packagePaths(root: string): string[] {
  const folders = moduleFolders(root);
  const links = folders.flatMap(linksIn);
  return [...new Set([...folders, ...links, ...links.flatMap(moduleFolders)])];
}

/** A project with its packages. The nearest package.json says whether a file is a module. */
export const projectPaths = (root: string): string[] => [
  root,
  ...withAncestors(root).map((folder) => join(folder, 'package.json')),
  ...packagePaths(root),
];

/** The programs in a `bin` folder load libraries from beside it. */
const withLibraries = (folder: string): string[] =>
  basename(folder) === 'bin' ? [folder, ...under(dirname(folder), [...libraryFolders, 'pyvenv.cfg'])] : [folder];

/** The files that belong to a program which may be installed outside the system's folders. */
function installationOf(program: string): string[] {
  return realPathOf(program).flatMap((path) => {
    const folder = dirname(path);
    // LibreOffice's own packages keep their programs in `program`.
    if (basename(folder) === 'program') return [program, dirname(folder)];
    if (basename(folder) !== 'bin') return [program];
    return [program, ...withLibraries(folder), join(dirname(folder), 'share/ghostscript')];
  });
}

function environmentPaths(env: NodeJS.ProcessEnv): string[] {
  const named = Object.entries(env).flatMap(([name, value = '']) =>
    pathVariables.test(name) ? value.split(delimiter) : [],
  );
  const { HOME = '', XDG_DATA_HOME = join(HOME, '.local/share'), XDG_CONFIG_HOME = join(HOME, '.config') } = env;
  const fonts = [join(HOME, '.fonts'), join(XDG_DATA_HOME, 'fonts'), join(XDG_CONFIG_HOME, 'fontconfig')];
  return [...named, ...fonts]
    .filter((path) => isAbsolute(path))
    .map((path) => resolve(path))
    .filter((path) => path !== HOME && path !== sep)
    .flatMap(withLibraries);
}

/** A checkout holds more than the program, and operators keep secrets in the folder where they start the service. */
const checkoutPaths = (): string[] => [
  ...(basename(dirname(packageRoot)) === 'node_modules' ? [] : [packageRoot]),
  ...under(process.cwd(), ['.env', 'credentials.json', '.renditor']),
];

/** Landlock can only allow a whole folder, so one that holds a hidden path is replaced by its other entries. */
function withoutHidden(path: string, hidden: string[]): string[] {
  if (hidden.includes(path)) return [];
  if (!hidden.some((secret) => isInside(secret, path))) return [path];
  return entriesOf(path).flatMap((entry) => withoutHidden(join(path, entry.name), hidden));
}

const outermost = (paths: string[]): string[] =>
  [...new Set(paths)].filter((path) => !paths.some((other) => other !== path && isInside(path, other)));

/** Resolves paths, and leaves out what is hidden. A link that the split of a folder lays bare stays a link. */
function resolveVisible(paths: string[], hiddenPaths: string[]) {
  const hidden = hiddenPaths.flatMap(realPathOf);
  const targets = paths.flatMap(realPathOf);
  const parts = targets.flatMap((target) => withoutHidden(target, hidden));
  return {
    readable: parts.filter((path) => realPathOf(path)[0] === path),
    links: [...paths, ...parts].flatMap((path) =>
      realPathOf(path).flatMap((target) => (target === path ? [] : { path, target })),
    ),
  };
}

export function policyFor(
  { privatePaths, programs, operatorPaths = [] }: SandboxPaths,
  { network = false, readable: granted = [], writable = [] }: Grants,
  { env, cwd = '/', temporary }: { env: NodeJS.ProcessEnv; cwd?: string; temporary?: string },
): Policy {
  const programPaths = [
    ...systemPaths,
    ...(network ? networkPaths : []),
    ...environmentPaths(env),
    ...operatorPaths,
    ...[process.execPath, ...programs].flatMap(installationOf),
    ...[distPath(''), join(packageRoot, 'package.json'), ...packagePaths(packageRoot)],
  ];
  const parts = [
    resolveVisible([...new Set(programPaths)], [...privatePaths, ...checkoutPaths()]),
    resolveVisible(granted, privatePaths),
  ];
  const readable = outermost(parts.flatMap((part) => part.readable));
  const links = new Map(parts.flatMap((part) => part.links).map((link) => [link.path, link]));
  // A link inside a visible folder, or behind another link, is there already.
  const needed = new Set(outermost([...readable, ...links.keys()]));
  return {
    network,
    readable,
    listable: cwd === '/' || !existsSync(cwd) ? [] : realPathOf(cwd),
    links: [...links.values()].filter(({ path }) => needed.has(path)),
    writable: [...writable, ...(temporary ? [temporary] : [])],
    temporary,
    cwd,
  };
}
