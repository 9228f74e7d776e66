import { exec, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import sharp from 'sharp';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { packageRoot } from '../../shared/package.js';
import { defaultRenditions } from '../../shared/protocol/default-renditions.js';
import { launchBrowser, noBrowser, signIn } from '../support/browser.js';
import { generatedPhoto } from '../support/generated-photo.js';
import { freePort } from '../support/ports.js';
import { scratch } from '../support/scratch.js';
import { serve } from '../support/service.js';
import { until } from '../support/until.js';

const slow = { timeout: 400_000 };
const fiveFiles = defaultRenditions.map(({ name }) => name).sort();
// `npm test` passes its own prefix down, which would point these commands back at the project.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_config_(local_)?prefix|INIT_CWD)$/.test(name)),
);
// It also puts the project's programs first on the path, and among those is an old npm that a test dependency brings.
env.PATH = env.PATH.split(delimiter)
  .filter((folder) => !folder.endsWith(join('node_modules', '.bin')))
  .join(delimiter);
const shell = async (command, cwd, more = {}) =>
  (await promisify(exec)(command, { cwd, env: { ...env, ...more } })).stdout;

/** An unbuilt copy of the project. It borrows the installed packages, which CI has just installed from nothing. */
const clone = join(scratch(), 'renditor');

beforeAll(() => {
  const sources = ['shared', 'services', 'workers', 'scripts', 'docs', 'README.md', 'LICENSE'];
  const settings = readdirSync(packageRoot).filter((name) => /^(package|tsconfig).*\.json$/.test(name));
  const filter = (path) => !/node_modules|examples/.test(path.slice(packageRoot.length));
  for (const name of [...sources, ...settings])
    cpSync(join(packageRoot, name), join(clone, name), { recursive: true, filter, preserveTimestamps: true });
  // Entry by entry, with an install record of its own, so that npm has no cause to touch the real folder.
  mkdirSync(join(clone, 'node_modules'));
  for (const name of readdirSync(join(packageRoot, 'node_modules')).filter((it) => it !== '.package-lock.json')) {
    symlinkSync(join(packageRoot, 'node_modules', name), join(clone, 'node_modules', name));
  }
  cpSync(join(packageRoot, 'node_modules/.package-lock.json'), join(clone, 'node_modules/.package-lock.json'));
});

it("gets renditions from the README's commands and example, as written", slow, async () => {
  const [start, commands, example, ...rest] = [
    ...readFileSync(join(clone, 'README.md'), 'utf8').matchAll(/^```\w+\n(.*?)^```/gms),
  ].map(([, code]) => code);
  expect(rest).toEqual([]);
  await generatedPhoto(600, 400).toFile(join(clone, 'photo.jpg'));

  const port = await freePort();
  const server = spawn(start, {
    shell: true,
    cwd: clone,
    detached: true,
    env: { ...env, RENDITOR_PORT: String(port) },
  });
  let printed = '';
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (text) => (printed += text));
  onTestFinished(async () => {
    process.kill(-server.pid, 'SIGTERM');
    await once(server, 'close');
  });
  await until(() => printed.includes('npx renditor process') || server.exitCode !== null, 300_000);
  expect(printed).toContain(`http://127.0.0.1:${port}/console/#code=`);

  await shell(`set -e\n${commands}`, clone, { npm_config_cache: scratch(), npm_config_offline: 'true' });
  expect(readdirSync(join(clone, 'out')).sort()).toEqual(fiveFiles);
  writeFileSync(join(clone, 'example.js'), example);
  expect(await shell('node example.js', clone)).toContain('rendition_created');
  expect(await sharp(join(clone, 'small.webp')).metadata()).toMatchObject({ format: 'webp', width: 200, height: 133 });
});

it('works when installed from its tarball, console and all', slow, async () => {
  const home = scratch();
  await shell(`npm pack --pack-destination ${home}`, clone);
  await shell('npm init --yes && npm install --prefer-offline ./renditor-*.tgz', home, { CC: 'false', CXX: 'false' });

  await generatedPhoto(600, 400).toFile(join(home, 'photo.jpg'));
  await shell('npx --no renditor process photo.jpg --out out', home);
  expect(readdirSync(join(home, 'out')).sort()).toEqual(fiveFiles);

  const service = await serve({
    dataDir: scratch(),
    cli: join(home, 'node_modules/.bin/renditor'),
    args: ['--library'],
  });
  onTestFinished(() => service.stop());
  expect((await (await fetch(`${service.url}/openapi.json`)).json()).openapi).toMatch(/^3\.1/);
  if (noBrowser) return;
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await service.client('newcomer');
  await signIn(page, service, 'newcomer');
  await page.locator('input[type=file]').setInputFiles(join(home, 'photo.jpg'));
  await page.getByRole('button', { name: /^Run/ }).click();
  await page.waitForFunction(() => [...document.images].some(({ naturalWidth }) => naturalWidth === 320), undefined, {
    timeout: 90_000,
  });
});
