import { sql } from 'kysely';
import type { Migration } from '../../../shared/store/migrate.js';

/** Without these, a purge reads every instance, and finding a current model reads all its old versions. */
export const indexEndsAndCurrentModels: Migration = async ({ db }) => {
  await sql`create index workflow_instances_by_end on workflow_instances (org_id, ended_at)
    where ended_at is not null`.execute(db);
  await sql`create index workflow_models_current on workflow_models (org_id, is_current, name)`.execute(db);
};
