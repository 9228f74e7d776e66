import { type Kysely, sql } from 'kysely';
import type { Database } from './database.js';

type AnyTables = Record<string, Record<string, unknown>>;

/** Rows are read in small pages, since one may hold a request of megabytes. */
const rowsPerPage = 100;

/** This table is not copied: migrations write it in each database. */
const versionsTable = 'schema_versions';

async function tableNames(db: Kysely<AnyTables>): Promise<string[]> {
  const { rows } = await sql<{
    name: string;
  }>`select name from sqlite_schema where type = 'table' and name not like 'sqlite%' order by name`.execute(db);
  return rows.map(({ name }) => name).filter((name) => name !== versionsTable);
}

/** The parts of the product that have tables in a database. */
export async function partsOf(database: Database): Promise<string[]> {
  const rows = await database
    .tables<{ [versionsTable]: { part: string } }>()
    .selectFrom(versionsTable)
    .select('part')
    .execute();
  return rows.map(({ part }) => part);
}

async function* pagesOf(db: Kysely<AnyTables>, table: string): AsyncGenerator<Record<string, unknown>[]> {
  let page = [];
  for await (const row of db.selectFrom(table).selectAll().stream()) {
    if (page.push(row) < rowsPerPage) continue;
    yield page;
    page = [];
  }
  if (page.length) yield page;
}

/**
 * Copies every row of a SQLite database into the same tables of another, all or nothing, and gives the count for each
 * table. Whatever the target's tables held is replaced.
 */
export async function copyAllRows(from: Database, to: Database): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  await from
    .tables<AnyTables>()
    .transaction()
    .execute((source) =>
      to
        .tables<AnyTables>()
        .transaction()
        .execute(async (target) => {
          for (const table of await tableNames(source)) {
            await target.deleteFrom(table).execute();
            let count = 0;
            for await (const page of pagesOf(source, table)) {
              await target.insertInto(table).values(page).execute();
              count += page.length;
            }
            counts.set(table, count);
          }
        }),
    );
  return counts;
}
