import { type Expression, type Kysely, sql } from 'kysely';
import type { Database, Dialect } from './database.js';

export interface MigrationContext {
  db: Kysely<unknown>;
  dialect: Dialect;
  /** The column type for text that is compared or sorted. It compares byte by byte on both databases. */
  key: Expression<unknown>;
}

export type Migration = (context: MigrationContext) => Promise<void>;

/** The numbered migrations of one part of the product. Version N is the first N of them; a released one never changes. */
export interface Schema {
  part: string;
  migrations: readonly Migration[];
}

interface VersionTables {
  schema_versions: { part: string; version: number };
}

/** Brings a part's tables up to date in one transaction. Safe when several processes start at once. */
export async function migrate(database: Database, { part, migrations }: Schema): Promise<void> {
  const { dialect } = database;
  const key = dialect === 'postgres' ? sql`text collate "C"` : sql`text`;
  await database
    .tables<VersionTables>()
    .transaction()
    .execute(async (db) => {
      if (dialect === 'postgres') await sql`select pg_advisory_xact_lock(hashtext('renditor.migrate'))`.execute(db);
      await sql`create table if not exists schema_versions (part text primary key, version integer not null)`.execute(
        db,
      );
      const stored = await db
        .selectFrom('schema_versions')
        .select('version')
        .where('part', '=', part)
        .executeTakeFirst();
      const from = stored?.version ?? 0;
      const version = migrations.length;
      if (from > version) {
        throw new Error(
          `The ${part} tables are at version ${from}, but this Renditor knows only ${version}. Upgrade it.`,
        );
      }
      if (from === version) return;
      for (const migration of migrations.slice(from))
        await migration({ db: db as unknown as Kysely<unknown>, dialect, key });
      await db
        .insertInto('schema_versions')
        .values({ part, version })
        .onConflict((conflict) => conflict.column('part').doUpdateSet({ version }))
        .execute();
    });
}
