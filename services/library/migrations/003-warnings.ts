import { sql } from 'kysely';
import type { Migration } from '../../../shared/store/migrate.js';

export const addWarnings: Migration = async ({ db }) => {
  await sql`alter table library_files add column warnings text`.execute(db);
};
