// Pins a release: has its own build write a full state, and records its public surface. See docs/releases.md.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { postgresBin, startPostgres } from '../../test/support/postgres.js';
import { readCommands, readValidatedVariables } from './commands.js';
import { copyDeclarations, readExports } from './exports.js';
import { readMetrics } from './metrics.js';
import { releasesFolder, repositoryRoot, runCommand, serveRelease } from './release.js';
import { recordRoutes } from './routes.js';
import { type State, writeState } from './state.js';

const git = (cwd: string, ...args: string[]): string => execFileSync('git', args, { cwd, encoding: 'utf8' }).trim();
const writeJson = (path: string, value: unknown): void => writeFileSync(path, `${JSON.stringify(value, null, 2)}\n`);

function build(commit: string, checkout: string): string {
  git(repositoryRoot, 'clone', '--quiet', '--shared', '--no-checkout', '.', checkout);
  git(checkout, 'checkout', '--quiet', '--detach', commit);
  for (const args of [['ci'], ['run', 'build']]) execFileSync('npm', args, { cwd: checkout, stdio: 'inherit' });
  return checkout;
}

function requireCheckoutOf(commit: string, checkout: string): string {
  if (git(checkout, 'rev-parse', 'HEAD') !== commit) throw new Error(`${checkout} is not a checkout of ${commit}`);
  if (git(checkout, 'status', '--porcelain', '--untracked-files=no')) throw new Error(`${checkout} has changes`);
  return checkout;
}

async function pinSqlite(checkout: string, dataDir: string, folder: string): Promise<State> {
  const state = await writeState(checkout, { dataDir });
  cpSync(dataDir, join(folder, 'data'), { recursive: true, filter: (path) => !path.endsWith('.lock') });
  await runCommand(checkout, ['backup', join(folder, 'backup'), '--data-dir', dataDir]);
  writeJson(join(folder, 'state.json'), state);
  return state;
}

async function pinPostgres(checkout: string, dataDir: string, folder: string): Promise<void> {
  const server = await startPostgres();
  try {
    const state = await writeState(checkout, { dataDir, databaseUrl: server.url });
    // node-pg runs neither COPY from the script nor psql's backslash commands.
    const args = ['--inserts', '--no-owner', '--no-privileges', server.url];
    const dump = execFileSync(join(postgresBin() ?? '', 'pg_dump'), args, { encoding: 'utf8', maxBuffer: Infinity });
    cpSync(join(dataDir, 'blobs'), join(folder, 'data/blobs'), { recursive: true });
    writeFileSync(join(folder, 'dump.sql'), dump.replace(/^\\(un)?restrict .*\n/gm, ''));
    writeJson(join(folder, 'state.json'), state);
  } finally {
    await server.close();
  }
}

/** Probing changes the state in `dataDir`, so this comes after that state has been copied. */
async function pinSurface(checkout: string, dataDir: string, state: State, folder: string): Promise<void> {
  const service = await serveRelease(checkout, { dataDir });
  try {
    const metrics = await readMetrics(service.url, state);
    writeJson(join(folder, 'surface.json'), {
      commands: await readCommands(checkout),
      validatedVariables: await readValidatedVariables(checkout, dataDir),
      routes: await recordRoutes(service.url, state),
      metrics,
      exports: await readExports(checkout),
      declarations: copyDeclarations(checkout, join(folder, 'types')),
    });
  } finally {
    await service.stop();
  }
}

function refuseLocalPaths(folder: string, paths: string[]): void {
  for (const entry of readdirSync(folder, { recursive: true, withFileTypes: true })) {
    if (!entry.isFile()) continue;
    const content = readFileSync(join(entry.parentPath, entry.name));
    const found = paths.find((path) => content.includes(path));
    if (found) throw new Error(`${entry.name} holds the local path ${found}`);
  }
}

const { values, positionals } = parseArgs({ options: { built: { type: 'string' } }, allowPositionals: true });
const [revision] = positionals;
if (!revision || positionals.length > 1) throw new Error('Usage: npm run pin-release -- COMMIT [--built CHECKOUT]');
if (!postgresBin()) throw new Error("Pinning a release needs PostgreSQL's server programs and pg_dump");

const commit = git(repositoryRoot, 'rev-parse', '--verify', `${revision}^{commit}`);
const destination = join(releasesFolder, commit.slice(0, 7));
if (existsSync(destination)) throw new Error(`${destination} exists. A release is pinned once.`);

// The caller's own settings could point the release at a real database or blob store.
for (const name of Object.keys(process.env))
  if (name.startsWith('RENDITOR_')) Reflect.deleteProperty(process.env, name);

const scratch = mkdtempSync(join(tmpdir(), 'renditor-pin-'));
try {
  const checkout = values.built
    ? requireCheckoutOf(commit, resolve(values.built))
    : build(commit, join(scratch, 'checkout'));
  const pinned = join(scratch, 'pinned');
  mkdirSync(pinned);
  const state = await pinSqlite(checkout, join(scratch, 'sqlite'), join(pinned, 'sqlite'));
  await pinPostgres(checkout, join(scratch, 'postgres'), join(pinned, 'postgres'));
  await pinSurface(checkout, join(scratch, 'sqlite'), state, pinned);
  refuseLocalPaths(pinned, [scratch, checkout]);
  cpSync(pinned, destination, { recursive: true });
  console.log(`Pinned ${commit} in ${destination}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
