import type { Transaction } from 'kysely';
import { createBatches } from './batches.js';
import { type Database, isUnavailable } from './database.js';
import { prepared } from './prepared.js';
import type { JournalRow, Tables } from './tables.js';

/** A transaction that holds one client's journal row. Changes to `journal` and `tally` are saved with the commit. */
export interface Ledger {
  db: Transaction<Tables>;
  journal: JournalRow;
  tally: { accepted: number; succeeded: number; failed: number };
}

/**
 * Resolves once the change is on disk. The change may run more than once, so it must have no other effect. It waits for
 * up to `patienceMs` for others to share its commit.
 */
export type WriteLedger = <Result>(
  clientId: string,
  change: (ledger: Ledger) => Promise<Result>,
  patienceMs?: number,
) => Promise<Result>;

export const journalTopic = (clientId: string): string => `journal:${clientId}`;

interface Waiting {
  change: (ledger: Ledger) => Promise<unknown>;
  resolve: (result: unknown) => void;
  reject: (error: unknown) => void;
}

/**
 * All writes for a client take its journal row first and keep it until they commit. So positions are handed out and
 * become visible in one order, however many processes write. Changes that arrive together share a commit.
 */
export function createLedgerWriter(database: Database): WriteLedger {
  const selectJournal = prepared((db, { clientId }: { clientId: string }) =>
    db
      .selectFrom('journals')
      .selectAll()
      .where('client_id', '=', clientId)
      .$if(database.dialect === 'postgres', (query) => query.forUpdate()),
  );

  async function lockJournal(db: Transaction<Tables>, clientId: string): Promise<JournalRow> {
    const [found] = await selectJournal(db, { clientId });
    if (found) return found;
    const empty = { registered: 0, expired_position: 0, last_position: 0, last_date: 0, unfinished_jobs: 0 };
    await db
      .insertInto('journals')
      .values({ client_id: clientId, ...empty })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    return lockJournal(db, clientId);
  }

  async function commit(clientId: string, batch: Waiting[]): Promise<void> {
    try {
      const { results, visible } = await database
        .tables<Tables>()
        .transaction()
        .execute(async (db) => {
          const before = await lockJournal(db, clientId);
          const ledger = { db, journal: { ...before }, tally: { accepted: 0, succeeded: 0, failed: 0 } };
          const results = [];
          for (const { change } of batch) results.push(await change(ledger));
          await save(ledger);
          const { last_position, registered } = ledger.journal;
          return { results, visible: last_position !== before.last_position || registered !== before.registered };
        });
      batch.forEach(({ resolve }, index) => resolve(results[index]));
      if (visible) database.notifier.notify(journalTopic(clientId));
    } catch (error) {
      // One faulty change must not fail those that only shared its commit.
      if (batch.length > 1 && !isUnavailable(error)) for (const waiting of batch) await commit(clientId, [waiting]);
      else for (const { reject } of batch) reject(error);
    }
  }

  const add = createBatches(commit);
  return <Result>(clientId: string, change: (ledger: Ledger) => Promise<Result>, patienceMs = 0) =>
    new Promise<Result>((resolve, reject) =>
      add(clientId, { change, resolve: resolve as (result: unknown) => void, reject }, patienceMs),
    );
}

const updateJournal = prepared((db, { client_id, ...changes }: JournalRow) =>
  db.updateTable('journals').set(changes).where('client_id', '=', client_id),
);

const addToMinute = prepared((db, { client_id, minute, accepted, succeeded, failed }: Tables['job_minutes']) =>
  db
    .insertInto('job_minutes')
    .values({ client_id, minute, accepted, succeeded, failed })
    .onConflict((conflict) =>
      conflict.columns(['client_id', 'minute']).doUpdateSet((eb) => ({
        accepted: eb('job_minutes.accepted', '+', accepted),
        succeeded: eb('job_minutes.succeeded', '+', succeeded),
        failed: eb('job_minutes.failed', '+', failed),
      })),
    ),
);

async function save({ db, journal, tally }: Ledger): Promise<void> {
  await updateJournal(db, journal);
  if (!tally.accepted && !tally.succeeded && !tally.failed) return;
  await addToMinute(db, { client_id: journal.client_id, minute: Math.floor(Date.now() / 60_000), ...tally });
}
