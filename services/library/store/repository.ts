import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { Kysely, Transaction } from 'kysely';
import PQueue from 'p-queue';
import { createIdMaker } from '../../../shared/ids.js';
import type { Database, Dialect } from '../../../shared/store/database.js';
import { watchFor } from '../../../shared/store/notifier.js';
import { pauseAfter, sliceMs } from '../../../shared/time-slice.js';
import { type ChangeLog, createChangeLog } from '../changes/log.js';
import { rootRow } from '../tree/node.js';
import type { Actor, Formats } from '../types.js';
import { findOperation, pathLocksOf } from './operations.js';
import { type PathLock, PathLockedError } from './path-locks.js';
import { checkQuota, type Quota } from './quota.js';
import type { OrgRow, Tables } from './tables.js';

export const topics = {
  /** Notified when any organisation's journal has new events. */
  changes: 'library:changes',
  changesOf: (orgId: string) => `library:changes:${orgId}`,
  /** Notified when there are runs to submit. */
  work: 'library:work',
  garbage: 'library:garbage',
  /** Notified when a sliced copy, move or delete begins or ends. */
  operations: 'library:operations',
} as const;

export interface Reader {
  db: Kysely<Tables>;
  dialect: Dialect;
  orgId: string;
  /** Only a transaction has to respect these. Outside one, a reader sees an operation's progress. */
  locks?: readonly PathLock[];
}

/** A transaction that holds the lock on its organisation's row. Changes to `org` are saved at the commit. */
export interface Writer extends Reader {
  db: Transaction<Tables>;
  org: OrgRow;
  quota: Quota;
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

const newOrg = {
  expired_position: 0,
  last_position: 0,
  last_date: 0,
  operations: 0,
  stored_bytes: 0,
  pending_bytes: 0,
};

type Work<Result> = (writer: Writer) => Promise<Result>;

export function createRepository(database: Database, formats: Formats, quotaBytes = Infinity) {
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
      .values({ org_id: orgId, ...newOrg })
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

  async function commit<Result>(orgId: string, actor: Actor, work: Work<Result>) {
    const wake = new Set<string>();
    const result = await db.transaction().execute(async (tx) => {
      const before = await lock(tx, orgId);
      const org = { ...before };
      // Event dates never decrease, so that a reader can seek by time.
      const now = Math.max(Date.now(), org.last_date);
      const log = createChangeLog(tx, org, now, newId());
      const locks = org.operations ? await pathLocksOf(tx, orgId) : [];
      const quota: Quota = { maxBytes: quotaBytes };
      const result = await work({ db: tx, dialect, orgId, org, locks, quota, formats, actor, now, newId, log, wake });
      if (!quota.isPrechecked) checkQuota(quotaBytes, before.stored_bytes, org.stored_bytes - before.stored_bytes);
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
  function enqueue<Result>(orgId: string, actor: Actor, work: Work<Result>): Promise<Result> {
    const queue = queues.get(orgId) ?? new PQueue({ concurrency: 1 }).once('idle', () => queues.delete(orgId));
    queues.set(orgId, queue);
    return new Promise((resolve, reject) => {
      void queue.add(async () => {
        const startedAt = performance.now();
        await commit(orgId, actor, work).then(resolve, reject);
        // A SQLite transaction holds the event loop, so one organisation's must not follow each other without a gap.
        if (dialect !== 'sqlite') return;
        const workedMs = performance.now() - startedAt;
        await (workedMs >= sliceMs ? pauseAfter(workedMs) : yieldToEventLoop());
      });
    });
  }

  /** Waits until an operation has ended. Returns its refusal, if it was refused. */
  async function waitForOperation(id: string, signal = new AbortController().signal) {
    async function outcome() {
      const operation = await findOperation(db, id);
      return !operation || operation.refusal ? { refusal: operation?.refusal } : undefined;
    }
    const ended = await watchFor(database.notifier, topics.operations, outcome, Infinity, signal);
    if (!ended) throw signal.reason;
    return ended.refusal;
  }

  /**
   * Runs a transaction. If it meets a path lock, it is rolled back and run again after that operation, so `work` must
   * change nothing outside the transaction. `signal` ends only that wait.
   */
  async function write<Result>(orgId: string, actor: Actor, work: Work<Result>, signal?: AbortSignal): Promise<Result> {
    for (;;) {
      try {
        return await enqueue(orgId, actor, work);
      } catch (error) {
        if (!(error instanceof PathLockedError)) throw error;
        await waitForOperation(error.operationId, signal);
      }
    }
  }

  return {
    db,
    formats,
    newId,
    notifier: database.notifier,
    quotaBytes,
    write,
    waitForOperation,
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
