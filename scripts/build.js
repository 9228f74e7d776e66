// Builds dist/, unless it is newer than every source. npm asks for a build at each `npm start` and `npx renditor`.
import { execSync } from 'node:child_process';
import { readdirSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const stamp = join(root, 'dist/.built');

/**
 * @param {string} path
 * @returns {number}
 */
function lastChange(path) {
  const facts = statSync(path, { throwIfNoEntry: false });
  const names = facts?.isDirectory() ? readdirSync(path) : [];
  const built = names.filter((name) => name !== 'node_modules' && name !== 'examples');
  return Math.max(facts?.mtimeMs ?? 0, ...built.map((name) => lastChange(join(path, name))));
}

const inputs = ['shared', 'services', 'workers', 'scripts', 'package.json', 'package-lock.json'];
if (inputs.some((input) => lastChange(join(root, input)) >= lastChange(stamp))) {
  const began = new Date();
  // On standard error, so that `npx renditor clients create --json > file` stays JSON.
  execSync('node scripts/compile.js && tsc -p tsconfig.types.json && vite build services/console/web --logLevel warn', {
    cwd: root,
    stdio: ['ignore', 2, 2],
  });
  writeFileSync(stamp, '');
  utimesSync(stamp, began, began);
}
