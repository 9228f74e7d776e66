import { sql } from 'kysely';
import type { Migration } from '../../../shared/store/migrate.js';

export const addOperationsAndQuota: Migration = async ({ db, key }) => {
  const statements = [
    sql`create table library_operations (
      id ${key} primary key,
      org_id ${key} not null,
      refused integer not null,
      updated_at bigint not null,
      body text not null
    )`,
    sql`create table library_pending_uploads (
      blob_key ${key} primary key,
      org_id ${key} not null,
      size bigint not null,
      expires_at bigint not null
    )`,
    sql`create index library_pending_uploads_by_expiry on library_pending_uploads (expires_at)`,
    sql`alter table library_orgs add column operations integer not null default 0`,
    sql`alter table library_orgs add column stored_bytes bigint not null default 0`,
    sql`alter table library_orgs add column pending_bytes bigint not null default 0`,
    // The join leaves out the files of removed nodes, which the garbage collector has yet to delete.
    sql`update library_orgs set stored_bytes = totals.bytes
      from (
        select node.org_id, sum(file.size) as bytes
        from library_files as file join library_nodes as node on node.id = file.node_id
        group by node.org_id
      ) as totals
      where totals.org_id = library_orgs.org_id`,
  ];
  for (const statement of statements) await statement.execute(db);
};
