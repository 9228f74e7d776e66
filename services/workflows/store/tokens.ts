import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import { databaseTime } from '../../../shared/store/clock.js';
import type { Database } from '../../../shared/store/database.js';
import type { State } from '../engine/state.js';
import type { Db, Tables, TokenRow } from './tables.js';

export type TokenKey = Pick<TokenRow, 'instance_id' | 'token'>;
export type Claim = TokenKey & { lease: string };

/** The tokens of a suspended instance keep their rows, and so their leases, but are neither due nor in an inbox. */
function rowsOf(state: State | undefined) {
  const runs = state?.status === 'RUNNING';
  return (state?.tokens ?? [])
    .filter((token) => token.waiting === 'work' || token.waiting === 'person' || token.waiting === 'timer')
    .map((token) => ({
      token: token.id,
      assignee: runs && token.waiting === 'person' ? token.assignee : null,
      due_at: runs ? (token.dueAt ?? null) : null,
    }));
}

export async function indexTokens(db: Db, orgId: string, id: string, before: State | undefined, after: State) {
  const earlier = new Map(rowsOf(before).map((row) => [row.token, row]));
  const rows = rowsOf(after);
  const kept = new Set(rows.map(({ token }) => token));
  const gone = [...earlier.keys()].filter((token) => !kept.has(token));
  if (gone.length) {
    await db.deleteFrom('workflow_tokens').where('instance_id', '=', id).where('token', 'in', gone).execute();
  }
  const changed = rows.filter(({ token, assignee, due_at }) => {
    const old = earlier.get(token);
    return old?.assignee !== assignee || old.due_at !== due_at;
  });
  if (!changed.length) return;
  // The limit on branches keeps this within the databases' limits on a statement's parameters.
  await db
    .insertInto('workflow_tokens')
    .values(changed.map((row) => ({ instance_id: id, org_id: orgId, lease: null, lease_until: 0, ...row })))
    .onConflict((conflict) =>
      conflict
        .columns(['instance_id', 'token'])
        .doUpdateSet((eb) => ({ assignee: eb.ref('excluded.assignee'), due_at: eb.ref('excluded.due_at') })),
    )
    .execute();
}

/** The tokens that are assigned to any of the names, in the order in which their instances started. */
export function assignedTokens(db: Db, orgId: string, names: string[], after: TokenKey | undefined, limit: number) {
  const query = db
    .selectFrom('workflow_tokens')
    .select(['instance_id', 'token'])
    .where('org_id', '=', orgId)
    .where('assignee', 'in', names)
    .orderBy('instance_id')
    .orderBy('token')
    .limit(limit);
  const later = after && sql<boolean>`(instance_id, token) > (${after.instance_id}, ${after.token})`;
  return (later ? query.where(later) : query).execute();
}

/**
 * A lease only avoids running a step twice at the same time. A step cannot be recorded twice, because recording it
 * consumes its token, so the holder of an expired lease may safely finish.
 */
export function createLeases(database: Database, leaseMs: number) {
  const db = database.tables<Tables>();
  const due = () =>
    db
      .selectFrom('workflow_tokens')
      .where('due_at', '<=', Date.now())
      .where('lease_until', '<', databaseTime(database));
  const update = ({ instance_id, token }: TokenKey) =>
    db.updateTable('workflow_tokens').where('instance_id', '=', instance_id).where('token', '=', token);

  return {
    /** Uses a skip scan from one organisation to the next, so its cost does not grow with the number of tokens. */
    async organisationsWithWork(): Promise<string[]> {
      const { rows } = await sql<{ id: string }>`
        with recursive orgs (id) as (
          select min(org_id) from workflow_tokens where due_at is not null
          union all
          select (select min(org_id) from workflow_tokens where due_at is not null and org_id > id)
          from orgs where id is not null
        )
        select id from orgs where exists (
          select 1 from workflow_tokens
          where org_id = id and due_at <= ${Date.now()} and lease_until < ${databaseTime(database)}
        )`.execute(db);
      return rows.map(({ id }) => id);
    },

    /** Leases the organisation's token that has been due the longest. */
    async claim(orgId: string): Promise<Claim | undefined> {
      const lease = randomUUID();
      for (;;) {
        const oldest = due().select(['instance_id', 'token']).where('org_id', '=', orgId).orderBy('due_at').limit(1);
        const key = await oldest.executeTakeFirst();
        if (!key) return undefined;
        const { numUpdatedRows } = await update(key)
          .set({ lease, lease_until: databaseTime(database, leaseMs) })
          .where('lease_until', '<', databaseTime(database))
          .executeTakeFirstOrThrow();
        if (numUpdatedRows) return { ...key, lease };
      }
    },

    /** Extends a lease. Returns false if the token is gone. */
    async renew(key: TokenKey): Promise<boolean> {
      const renewal = update(key).set({ lease_until: databaseTime(database, leaseMs) });
      return (await renewal.executeTakeFirstOrThrow()).numUpdatedRows > 0;
    },

    async release(claim: Claim): Promise<void> {
      await update(claim).set({ lease: null, lease_until: 0 }).where('lease', '=', claim.lease).execute();
    },
  };
}
