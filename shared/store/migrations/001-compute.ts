import { sql } from 'kysely';
import type { Migration } from '../migrate.js';

export const createComputeTables: Migration = async ({ db, key }) => {
  const statements = [
    sql`create table settings (name ${key} primary key, value text not null)`,
    sql`create table clients (
      id ${key} primary key,
      name ${key} not null,
      org_id ${key} not null,
      account_id text not null,
      secret_hash text not null,
      public_key text,
      scopes text not null,
      groups text not null,
      generation integer not null,
      created_at bigint not null,
      revoked_at bigint
    )`,
    sql`create unique index clients_by_name on clients (name) where revoked_at is null`,
    sql`create table sign_in_codes (hash ${key} primary key, client_id ${key} not null, expires_at bigint not null)`,
    sql`create table journals (
      client_id ${key} primary key,
      registered integer not null,
      expired_position bigint not null,
      last_position bigint not null,
      last_date bigint not null,
      unfinished_jobs integer not null
    )`,
    sql`create table jobs (
      id ${key} primary key,
      client_id ${key} not null,
      request_id ${key} not null,
      idempotency_key ${key},
      trace_parent text,
      source_name text,
      lane ${key} not null,
      state ${key} not null,
      attempts integer not null,
      lease ${key},
      lease_until bigint,
      renditions integer not null,
      created integer not null,
      failed integer not null,
      accepted_at bigint not null,
      started_at bigint,
      finished_at bigint,
      stages text not null,
      log text not null
    )`,
    sql`create index jobs_by_client on jobs (client_id, id)`,
    sql`create index jobs_by_request on jobs (client_id, request_id, id)`,
    sql`create unique index jobs_by_key on jobs (client_id, idempotency_key) where idempotency_key is not null`,
    sql`create index jobs_queued on jobs (client_id, lane, id) where state = 'queued'`,
    sql`create index jobs_running on jobs (client_id, id) where state = 'running'`,
    sql`create index jobs_finished on jobs (finished_at) where finished_at is not null`,
    sql`create table job_requests (job_id ${key} primary key, body text not null)`,
    sql`create table job_minutes (
      client_id ${key} not null,
      minute bigint not null,
      accepted integer not null,
      succeeded integer not null,
      failed integer not null,
      primary key (client_id, minute)
    )`,
    sql`create table events (
      client_id ${key} not null,
      position bigint not null,
      job_id ${key} not null,
      rendition_index integer not null,
      date bigint not null,
      bytes integer not null,
      outcome text not null,
      primary key (client_id, position)
    )`,
    sql`create unique index events_by_rendition on events (job_id, rendition_index)`,
    sql`create index events_by_date on events (client_id, date, position)`,
    sql`create table webhooks (
      client_id ${key} primary key,
      url text not null,
      secret text not null,
      delivered_position bigint not null,
      failures integer not null,
      last_error text,
      next_attempt_at bigint,
      lease text
    )`,
  ];
  for (const statement of statements) await statement.execute(db);
};
