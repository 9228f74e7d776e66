import { sql } from 'kysely';
import type { Migration } from '../../../shared/store/migrate.js';

export const createLibraryTables: Migration = async ({ db, dialect, key }) => {
  // SQLite would otherwise keep each of these small rows twice: in the table, and in its key's index.
  const clustered = dialect === 'sqlite' ? sql`without rowid` : sql``;
  const statements = [
    sql`create table library_orgs (
      org_id ${key} primary key,
      expired_position bigint not null,
      last_position bigint not null,
      last_date bigint not null,
      compute_journal text,
      compute_position bigint
    )`,
    sql`create table library_nodes (
      id ${key} primary key,
      org_id ${key} not null,
      parent_id ${key},
      name ${key} not null,
      type ${key} not null,
      ordinal bigint not null,
      folder_path ${key},
      definition ${key},
      properties text not null,
      extracted text not null,
      elements text,
      mime_type text,
      size bigint,
      state text,
      failures text not null,
      on_time bigint,
      off_time bigint,
      created_at bigint not null,
      created_by text not null,
      modified_at bigint not null,
      modified_by text not null
    )`,
    sql`create unique index library_nodes_by_name on library_nodes (parent_id, name)`,
    sql`create unique index library_nodes_in_order on library_nodes (parent_id, ordinal)`,
    sql`create index library_nodes_by_type on library_nodes (parent_id, type, ordinal)`,
    sql`create index library_folders on library_nodes (org_id, folder_path) where folder_path is not null`,
    sql`create index library_nodes_by_definition on library_nodes (org_id, definition) where definition is not null`,
    sql`create index library_nodes_by_on_time on library_nodes (parent_id, on_time) where on_time is not null`,
    sql`create index library_nodes_by_off_time on library_nodes (parent_id, off_time) where off_time is not null`,
    sql`create table library_counts (
      folder_id ${key} not null,
      block bigint not null,
      type ${key} not null,
      children integer not null,
      primary key (folder_id, block, type)
    ) ${clustered}`,
    sql`create table library_files (
      node_id ${key} not null,
      version integer not null,
      name ${key} not null,
      blob_key ${key} not null,
      mime_type text not null,
      size bigint not null,
      width integer,
      height integer,
      run_id ${key},
      modified_at bigint not null,
      primary key (node_id, version, name)
    )`,
    sql`create index library_files_by_blob on library_files (blob_key)`,
    sql`create table library_versions (
      node_id ${key} not null,
      version integer not null,
      label text,
      comment text,
      snapshot text not null,
      created_at bigint not null,
      created_by text not null,
      primary key (node_id, version)
    )`,
    sql`create table library_comments (
      node_id ${key} not null,
      id ${key} not null,
      body text not null,
      created_at bigint not null,
      created_by text not null,
      primary key (node_id, id)
    )`,
    sql`create table library_terms (
      node_id ${key} not null,
      term ${key} not null,
      org_id ${key} not null,
      in_properties integer not null,
      in_text integer not null,
      primary key (node_id, term)
    ) ${clustered}`,
    sql`create index library_terms_by_term on library_terms (org_id, term, node_id)`,
    sql`create table library_definitions (
      org_id ${key} not null,
      kind ${key} not null,
      name ${key} not null,
      body text not null,
      primary key (org_id, kind, name)
    )`,
    sql`create table library_runs (
      id ${key} primary key,
      org_id ${key} not null,
      node_id ${key} not null,
      batch_id ${key},
      source_key ${key} not null,
      submitted integer not null,
      body text not null
    )`,
    sql`create index library_runs_by_org on library_runs (org_id, submitted, id)`,
    sql`create index library_runs_by_node on library_runs (node_id)`,
    sql`create index library_runs_by_source on library_runs (source_key)`,
    sql`create index library_runs_by_batch on library_runs (batch_id) where batch_id is not null`,
    sql`create table library_batches (
      id ${key} primary key,
      org_id ${key} not null,
      node_id ${key} not null,
      path text not null,
      profile text,
      actor text not null,
      feeding integer not null,
      fed_through text,
      total integer not null,
      started integer not null,
      failed integer not null,
      created_at bigint not null
    )`,
    sql`create index library_batches_by_org on library_batches (org_id, id)`,
    sql`create index library_batches_feeding on library_batches (org_id, feeding)`,
    sql`create table library_uploads (blob_key ${key} primary key, path text not null, expires_at bigint not null)`,
    sql`create index library_uploads_by_expiry on library_uploads (expires_at)`,
    sql`create table library_removed (node_id ${key} primary key) ${clustered}`,
    sql`create table library_garbage (id ${key} primary key, blob_key ${key} not null, due_at bigint not null)`,
    sql`create index library_garbage_by_due on library_garbage (due_at)`,
    sql`create table library_changes (
      org_id ${key} not null,
      last_position bigint not null,
      first_position bigint not null,
      date bigint not null,
      events text not null,
      primary key (org_id, last_position)
    )`,
    sql`create index library_changes_by_date on library_changes (org_id, date, last_position)`,
  ];
  for (const statement of statements) await statement.execute(db);
};
