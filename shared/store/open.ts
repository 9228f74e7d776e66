import type { Database } from './database.js';

export type DatabaseLocation = { file: string } | { url: string };

/** Loads only the driver that the location needs. */
export async function openDatabase(location: DatabaseLocation): Promise<Database> {
  if ('file' in location) return (await import('./sqlite.js')).openSqlite(location.file);
  return (await import('./postgres.js')).openPostgres(location.url);
}
