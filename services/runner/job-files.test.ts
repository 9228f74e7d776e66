import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratch } from '../../test/support/scratch.js';
import { createJobFiles } from './job-files.js';
import { createSpareFolders } from './spare-folders.js';

function workspace() {
  const workDirectory = scratch();
  const spareFolders = createSpareFolders(workDirectory);
  /** Runs a job that leaves files behind, and gives the folder that it had, with what it found there. */
  async function litter(lease, reusable) {
    const files = createJobFiles({ workDirectory, spareFolders }, lease);
    const folder = files.newFolder({ reusable });
    const found = readdirSync(folder);
    mkdirSync(join(folder, 'inner'));
    for (const path of [files.newFile(), join(folder, '.hidden'), join(folder, 'inner/file')]) writeFileSync(path, 'x');
    await files[Symbol.asyncDispose]();
    return { folder, found };
  }
  return { workDirectory, spareFolders, litter, left: () => readdirSync(workDirectory, { recursive: true }) };
}

it('hands a folder on empty and under a new name, and leaves nothing once cleared', async () => {
  const { workDirectory, spareFolders, litter, left } = workspace();
  const first = await litter('a', true);
  const [spare, ...others] = left();
  expect(others).toEqual([]);
  const second = await litter('b', true);
  expect(second).toEqual({ folder: join(workDirectory, spare), found: [] });
  expect(second.folder).not.toBe(first.folder);
  await spareFolders.clear();
  expect(left()).toEqual([]);
});

it("neither keeps a custom worker's folder nor gives it a kept one", async () => {
  const { litter, left } = workspace();
  await litter('a', true);
  const kept = left();
  await litter('b', false);
  expect(left()).toEqual(kept);
});

it('goes on after a cleaner of temporary files has taken everything', async () => {
  const { workDirectory, litter } = workspace();
  await litter('a', true);
  rmSync(workDirectory, { recursive: true });
  expect((await litter('b', true)).found).toEqual([]);
});
