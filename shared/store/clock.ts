import { type RawBuilder, sql } from 'kysely';
import type { Database } from './database.js';

/** Epoch milliseconds on the database's clock, so that leases do not depend on the machines' clocks agreeing. */
export function databaseTime({ dialect }: Database, plusMs = 0): RawBuilder<number> {
  return dialect === 'postgres'
    ? sql<number>`(extract(epoch from statement_timestamp()) * 1000 + ${plusMs})::bigint`
    : sql<number>`cast(unixepoch('subsec') * 1000 + ${plusMs} as integer)`;
}
