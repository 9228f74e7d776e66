import { sql } from 'kysely';
import type { Migration } from '../../../shared/store/migrate.js';

export const createWorkflowTables: Migration = async ({ db, key }) => {
  const statements = [
    sql`create table workflow_models (
      org_id ${key} not null,
      name ${key} not null,
      version integer not null,
      is_current integer not null,
      definition text not null,
      created_at bigint not null,
      created_by text not null,
      primary key (org_id, name, version)
    )`,
    sql`create table workflow_launchers (
      org_id ${key} not null,
      name ${key} not null,
      model ${key} not null,
      enabled integer not null,
      definition text not null,
      position bigint not null,
      progress text not null,
      primary key (org_id, name)
    )`,
    sql`create table workflow_instances (
      id ${key} primary key,
      org_id ${key} not null,
      model ${key} not null,
      status ${key} not null,
      start_key ${key},
      setup text not null,
      state text not null,
      entries integer not null,
      started_at bigint not null,
      ended_at bigint
    )`,
    sql`create index workflow_instances_by_org on workflow_instances (org_id, id)`,
    sql`create index workflow_instances_by_status on workflow_instances (org_id, status, id)`,
    sql`create index workflow_instances_by_model on workflow_instances (org_id, model, id)`,
    sql`create unique index workflow_instances_by_key on workflow_instances (org_id, start_key)
      where start_key is not null`,
    sql`create table workflow_history (
      instance_id ${key} not null,
      position integer not null,
      date bigint not null,
      entry text not null,
      primary key (instance_id, position)
    )`,
    sql`create table workflow_tokens (
      instance_id ${key} not null,
      token integer not null,
      org_id ${key} not null,
      assignee ${key},
      due_at bigint,
      lease ${key},
      lease_until bigint not null,
      primary key (instance_id, token)
    )`,
    sql`create index workflow_tokens_by_due on workflow_tokens (org_id, due_at) where due_at is not null`,
    sql`create index workflow_tokens_by_assignee on workflow_tokens (org_id, assignee, instance_id, token)
      where assignee is not null`,
  ];
  for (const statement of statements) await statement.execute(db);
};
