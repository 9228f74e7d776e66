import type { Kysely, Transaction } from 'kysely';
import PQueue from 'p-queue';
import { createIdMaker } from '../../../shared/ids.js';
import type { Database, Dialect } from '../../../shared/store/database.js';
import { type ChangeLog, createChangeLog } from '../changes/log.js';
import { rootRow } from '../tree/node.js';
import type { Actor, Formats } from '../types.js';
import type { OrgRow, Tables } from './tables.js';

export const topics = {
  /** Notified when any organisation's journal has new events. */
  changes: 'library:changes',
  changesOf: (orgId: string) => `library:changes:${orgId}`,
  /** Notified when there are runs to submit. */
  work: 'library:work',
  garbage: 'library:garbage',
} as const;

export interface Reader {
  db: Kysely<Tables>;
  dialect: Dialect;
  orgId: string;
}

/** A transaction that holds the lock on its organisation's row. Changes to `org` are saved at the commit. */
export interface Writer extends Reader {
  db: Transaction<Tables>;
  org: OrgRow;
  formats: Formats;
  actor: Actor;
  /** Processing is making the changes, on the actor's behalf. */
  byProcessing?: boolean;
  now: number;
  newId: () => string;
  log: ChangeLog;
  /** Topics to notify after the commit. */
  wake: Set<string>;
}

/** The actor for internal writes, which record no events. */
export const libraryActor: Actor = { clientId: 'library', name: 'library' };

export function createRepository(database: Database, formats: Formats) {
  const db = database.tables<Tables>();
  const { dialect } = database;
  const newId = createIdMaker();
  const queues = new Map<string, PQueue>();
  const known = new Set<string>();

  async function lock(tx: Transaction<Tables>, orgId: string): Promise<OrgRow> {
    const select = tx.selectFrom('library_orgs').selectAll().where('org_id', '=', orgId);
    const found = await (dialect === 'postgres' ? select.forUpdate() : select).executeTakeFirst();
    if (found) return found;
    const made = await tx
      .insertInto('library_orgs')
      .values({ org_id: orgId, expired_position: 0, last_position: 0, last_date: 0 })
      .onConflict((conflict) => conflict.doNothing())
      .returning('org_id')
      .executeTakeFirst();
    if (made)
      await tx
        .insertInto('library_nodes')
        .values(rootRow(newId(), orgId, Date.now()))
        .execute();
    return lock(tx, orgId);
  }

  async function commit<Result>(orgId: string, actor: Actor, work: (writer: Writer) => Promise<Result>) {
    const wake = new Set<string>();
    const result = await db.transaction().execute(async (tx) => {
      const before = await lock(tx, orgId);
      const org = { ...before };
      // Event dates never decrease, so that a reader can seek by time.
      const now = Math.max(Date.now(), org.last_date);
      const log = createChangeLog(tx, org, now, newId());
      const result = await work({ db: tx, dialect, orgId, org, formats, actor, now, newId, log, wake });
      await log.flush();
      if (org.last_position !== before.last_position) wake.add(topics.changes).add(topics.changesOf(orgId));
      if (JSON.stringify(org) !== JSON.stringify(before)) {
        await tx.updateTable('library_orgs').set(org).where('org_id', '=', orgId).execute();
      }
      return result;
    });
    for (const topic of wake) database.notifier.notify(topic);
    return result;
  }

  /**
   * Every write locks the organisation's row until it commits, so requests are atomic and journal positions become
   * visible in order. Writers wait in an in-memory queue, so that a waiting writer holds no database connection.
   */
  function write<Result>(orgId: string, actor: Actor, work: (writer: Writer) => Promise<Result>): Promise<Result> {
    const queue = queues.get(orgId) ?? new PQueue({ concurrency: 1 }).once('idle', () => queues.delete(orgId));
    queues.set(orgId, queue);
    return queue.add(() => commit(orgId, actor, work));
  }

  return {
    db,
    formats,
    newId,
    notifier: database.notifier,
    write,
    /** Creates the organisation's library, with an empty root folder, on first use. */
    async read(orgId: string): Promise<Reader> {
      if (!known.has(orgId)) {
        const found = await db.selectFrom('library_orgs').select('org_id').where('org_id', '=', orgId).execute();
        if (!found.length) await write(orgId, libraryActor, () => Promise.resolve());
        known.add(orgId);
      }
      return { db, dialect, orgId };
    },
  };
}

export type Repository = ReturnType<typeof createRepository>;
