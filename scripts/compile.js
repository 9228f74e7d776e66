// Turns each source file into its twin under dist/. Types are checked apart, by `npm run typecheck`.
import { readdir, rm } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { build } from 'esbuild';

const root = join(import.meta.dirname, '..');
const leftOut = [/\.test\.ts$/, /\.d\.ts$/, /node_modules/, /^workers\/examples\//, /^services\/console\/web\//];

/** @param {string} folder */
async function sourcesIn(folder) {
  const names = await readdir(join(root, folder), { recursive: true }).catch(() => []);
  return names
    .map((name) => [folder, ...name.split(sep)].join('/'))
    .filter((path) => path.endsWith('.ts') && !leftOut.some((pattern) => pattern.test(path)));
}

const folders = ['shared', 'services', 'workers'];
await Promise.all(folders.map((folder) => rm(join(root, 'dist', folder), { recursive: true, force: true })));
await build({
  absWorkingDir: root,
  entryPoints: (await Promise.all(folders.map(sourcesIn))).flat(),
  outbase: '.',
  outdir: 'dist',
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  logLevel: 'warning',
});
