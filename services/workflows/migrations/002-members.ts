import { sql } from 'kysely';
import type { Migration } from '../../../shared/store/migrate.js';

export const indexMembers: Migration = async ({ db, key }) => {
  await sql`create table workflow_members (
    instance_id ${key} not null,
    node_id ${key} not null,
    primary key (instance_id, node_id)
  )`.execute(db);
  await sql`create index workflow_members_by_node on workflow_members (node_id, instance_id)`.execute(db);

  for (let after: string | undefined = ''; after !== undefined;) {
    const { rows }: { rows: { id: string; setup: string }[] } = await sql<{ id: string; setup: string }>`
      select id, setup from workflow_instances where id > ${after} order by id limit 50`.execute(db);
    const members = rows.flatMap(({ id, setup }) =>
      (JSON.parse(setup) as { payload: { id: string }[] }).payload.map((member) => sql`(${id}, ${member.id})`),
    );
    if (members.length) await sql`insert into workflow_members values ${sql.join(members)}`.execute(db);
    after = rows.at(-1)?.id;
  }
};
