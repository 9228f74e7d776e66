import { existsSync } from 'node:fs';
import { chmod, copyFile, mkdir, mkdtemp, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { basename, join, relative } from 'node:path';
import { DatabaseSync } from '@photostructure/sqlite';
import { UsageError } from '../options.js';
import { databaseFile, lockDataDir, requireEmbeddedState } from '../state.js';
import { copyFolder, flush } from './folders.js';

export interface EmbeddedState {
  dataDir: string;
  blobDir: string;
}

const blobsIn = (backup: string): string => join(backup, 'blobs');

/** Writes the database and the built-in blobs to a new folder, while the service runs. The database comes last, so a backup that was cut short cannot be restored. */
export async function backUp({ dataDir, blobDir }: EmbeddedState, destination: string): Promise<void> {
  requireEmbeddedState(dataDir);
  if (
    existsSync(destination) &&
    (await readdir(destination).catch(() => ['a file'])).some((name) => name !== 'lost+found')
  ) {
    throw new UsageError(`${destination} exists already. A backup goes to a new or empty folder.`);
  }
  if (!relative(blobDir, destination).startsWith('..'))
    throw new UsageError('A backup cannot lie inside the blob folder');
  const made = await mkdir(destination, { recursive: true, mode: 0o700 });
  const partial = `${databaseFile(destination)}.partial`;
  try {
    // Blobs before the snapshot and again after it: it may name one that is deleted just after, or made just before.
    await copyFolder(blobDir, blobsIn(destination));
    await writeFile(partial, '', { mode: 0o600 });
    const database = new DatabaseSync(databaseFile(dataDir), { timeout: 10_000 });
    try {
      database.prepare('vacuum into ?').run(partial);
    } finally {
      database.close();
    }
    await flush(partial);
    await copyFolder(blobDir, blobsIn(destination));
    await rename(partial, databaseFile(destination));
  } catch (error) {
    for (const path of made ? [made] : [partial, blobsIn(destination)])
      await rm(path, { recursive: true, force: true });
    throw error;
  }
}

function checkBackup(backup: string): void {
  let database;
  try {
    database = new DatabaseSync(databaseFile(backup), { readOnly: true });
    const { integrity_check: verdict } = database.prepare('pragma integrity_check').get() as Record<string, string>;
    if (verdict !== 'ok') throw new Error(verdict);
    database.prepare('select version from schema_versions').get();
  } catch (error) {
    throw new UsageError(`${backup} is not a whole backup: ${(error as Error).message}`);
  } finally {
    database?.close();
  }
}

/** Gives the folder that the replaced database was moved to, if there was one. Blobs are only added. */
export async function restore(
  backup: string,
  { dataDir, blobDir }: EmbeddedState,
  replace: boolean,
): Promise<string | undefined> {
  checkBackup(backup);
  const file = databaseFile(dataDir);
  await mkdir(dataDir, { recursive: true, mode: 0o700 });
  const lock = await lockDataDir(dataDir, 'alone');
  try {
    if (existsSync(file) && !replace)
      throw new UsageError(`${dataDir} holds a database already. --force sets it aside and restores.`);
    await copyFolder(blobsIn(backup), blobDir);
    const incoming = `${file}.restoring`;
    await copyFile(databaseFile(backup), incoming);
    await chmod(incoming, 0o600);
    await flush(incoming);

    // The write-ahead log belongs to the old database, and would corrupt the new one.
    const old = [file, `${file}-wal`, `${file}-shm`].filter((path) => existsSync(path));
    const aside = old.length ? await mkdtemp(join(dataDir, 'replaced-')) : undefined;
    if (aside) for (const path of old) await rename(path, join(aside, basename(path)));
    await rename(incoming, file);
    return aside;
  } finally {
    lock.release();
  }
}
