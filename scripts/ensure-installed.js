// Lets `npm start` and `npm test` work on a fresh clone: installs when the lock file is newer than the install.
// With `--dev` that includes the tools for testing; without it, only what building and serving need.
import { execSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');

/** @param {string} path */
const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

const hasDev = changedAt('node_modules/vitest') > 0;
// A developer's `npm start` must not take the test tools away.
const wantsDev = hasDev || process.argv.includes('--dev');
const installed = hasDev === wantsDev && changedAt('node_modules/.package-lock.json') >= changedAt('package-lock.json');

// The npm that runs this script: the first on the path is an old one that a test dependency brings.
const npm = process.env.npm_execpath ? `"${process.execPath}" "${process.env.npm_execpath}"` : 'npm';
// `npm ci` ends by running `prepare`, which builds.
const install = `ci --no-audit --no-fund --prefer-offline ${wantsDev ? '--include=dev' : '--omit=dev'}`;
execSync(`${npm} ${installed ? 'run --silent build' : install}`, { cwd: root, stdio: 'inherit' });
