// Turns each source file into its twin under dist/. Types are checked apart, by `npm run typecheck`.
import { chmod, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';
import { ensureCmykProfile } from './cmyk-profile.js';

const root = join(import.meta.dirname, '..');
/** These are built apart, or not at all. */
const leftOut = ['workers/examples', 'services/console/web'];

/**
 * @param {string} folder
 * @returns {Promise<string[]>}
 */
async function sourcesIn(folder) {
  const sources = [];
  for (const entry of await readdir(join(root, folder), { withFileTypes: true })) {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory() && !leftOut.includes(path)) sources.push(...(await sourcesIn(path)));
    else if (/(?<!\.test|\.d)\.ts$/.test(path)) sources.push(path);
  }
  return sources;
}

const folders = ['shared', 'services', 'workers'];
// The stamp goes too: without the type declarations, dist/ is no longer a whole build.
await Promise.all(
  [...folders, '.built'].map((folder) => rm(join(root, 'dist', folder), { recursive: true, force: true })),
);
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
await chmod(join(root, 'dist/services/cli/main.js'), 0o755);
ensureCmykProfile(root);
